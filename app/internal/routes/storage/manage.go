package storage

import (
	"cmp"
	"errors"
	"slices"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/origin"
)

type transfer struct {
	BucketID, SourceKey, DestinationBucket, DestinationKey string

	CopyMetadata *bool
	Metadata     struct{ CacheControl, Mimetype string }
}

// readTransfer checks both ends. The source must allow each of the given operations.
func (c *call) readTransfer(onSource ...access.Operation) (t transfer, _ error) {
	if err := c.readJSON(&t); err != nil {
		return t, err
	}
	if t.BucketID == "" || t.SourceKey == "" || t.DestinationKey == "" {
		return t, invalid("body must have required properties 'bucketId', 'sourceKey' and 'destinationKey'")
	}
	t.DestinationBucket = cmp.Or(t.DestinationBucket, t.BucketID)
	for _, name := range [][2]string{{t.BucketID, t.SourceKey}, {t.DestinationBucket, t.DestinationKey}} {
		c.key = name[1]
		if err := origin.CheckName(name[0], c.key); err != nil {
			return t, err
		}
	}
	// Another bucket would give the pixels without this one's watermark.
	watermark := c.Guard.Policy(t.BucketID).Watermark
	dropsWatermark := watermark != "" && !c.who.IsService() &&
		watermark != c.Guard.Policy(t.DestinationBucket).Watermark
	deniedOnSource := func(op access.Operation) bool { return !c.Guard.Allows(c.who, op, t.BucketID, t.SourceKey) }
	mayWrite := c.Guard.Allows(c.who, access.Write, t.DestinationBucket, t.DestinationKey)
	switch {
	case deniedOnSource(access.Read):
		return t, errNoKey
	case dropsWatermark, !mayWrite, slices.ContainsFunc(onSource, deniedOnSource):
		return t, errPolicy
	}
	return t, nil
}

// duplicateObject streams the source to the destination, under that bucket's limits.
func (c *call) duplicateObject(
	write objects.WriteFunc, t transfer, replace bool, adjust func(*objects.Object),
) (from, to objects.Object, _ error) {
	settings, err := c.destination(t.DestinationBucket, t.DestinationKey)
	if err != nil {
		return from, to, err
	}
	stored, body, err := c.Objects.Get(c, t.BucketID, t.SourceKey, origin.GetOptions{})
	if err != nil {
		return from, to, err
	}
	defer func() { _ = body.Close() }()
	from = objects.Describe(t.BucketID, t.SourceKey, stored)
	to = from
	to.Bucket, to.Key = t.DestinationBucket, t.DestinationKey
	if to.User, err = c.Objects.UserMetadata(c, from); err != nil {
		return from, to, err
	}
	adjust(&to)
	to, err = c.store(write, to, body, settings, replace)
	return from, to, err
}

func (c *call) move() error {
	t, err := c.readTransfer(access.Delete)
	if err != nil {
		return err
	}
	source := objects.Place{Bucket: t.BucketID, Key: t.SourceKey}
	destination := objects.Place{Bucket: t.DestinationBucket, Key: t.DestinationKey}
	if err := c.Origins.CheckWritable(source.Bucket); err != nil {
		return err
	}
	if source == destination {
		_, err = c.Objects.Stat(c, source.Bucket, source.Key)
	} else {
		move := objects.Move{From: source, To: destination, By: c.who}
		err = c.Objects.Move(c, move, func(write objects.WriteFunc) (objects.Object, error) {
			from, _, err := c.duplicateObject(write, t, false, func(*objects.Object) {})
			return from, err
		})
	}
	if errors.Is(err, origin.ErrConflict) {
		return duplicate("ResourceAlreadyExists")
	}
	if err != nil {
		return err
	}
	return c.answerMessage("Successfully moved")
}

func (c *call) copy() error {
	t, err := c.readTransfer()
	if err != nil {
		return err
	}
	_, to, err := c.duplicateObject(c.Objects.Write, t, c.wantsUpsert(), func(o *objects.Object) {
		o.ID = ""
		o.Owner = c.who.Subject
		if t.CopyMetadata != nil && !*t.CopyMetadata {
			o.CacheControl = cmp.Or(t.Metadata.CacheControl, o.CacheControl)
			o.ContentType = cmp.Or(t.Metadata.Mimetype, o.ContentType)
			o.User = metadataFromHeader(c.header("x-metadata"))
		}
	})
	if errors.Is(err, origin.ErrConflict) {
		return duplicate("KeyAlreadyExists")
	}
	if err != nil {
		return err
	}
	to, err = c.Objects.Find(c, to.Bucket, to.Key)
	if err != nil {
		return err
	}
	answer, err := c.fullRow(to)
	if err != nil {
		return err
	}
	answer["Id"] = to.ID
	answer["Key"] = to.Bucket + "/" + to.Key
	return c.answer(answer)
}

func (c *call) remove() error {
	if err := c.Origins.CheckWritable(c.bucket); err != nil {
		return err
	}
	if c.key != "" {
		deleted, err := c.removeKeys([]string{c.key})
		if err != nil {
			return err
		}
		if len(deleted) == 0 {
			return errNoKey
		}
		return c.answerMessage("Successfully deleted")
	}
	// They are exact keys, despite the name.
	var request struct{ Prefixes []string }
	if err := c.readJSON(&request); err != nil {
		return err
	}
	if len(request.Prefixes) < 1 || len(request.Prefixes) > maxBatch {
		return invalid("body/prefixes must have 1 to %d items", maxBatch)
	}
	deleted, err := c.removeKeys(request.Prefixes)
	if err != nil {
		return err
	}
	return c.answer(deleted)
}

// removeKeys leaves out keys that are missing or not the caller's to delete.
func (c *call) removeKeys(keys []string) ([]map[string]any, error) {
	seen := map[string]bool{}
	keys = slices.DeleteFunc(keys, func(key string) bool {
		repeated := seen[key]
		seen[key] = true
		misnamed := origin.CheckName(c.bucket, key) != nil
		return repeated || misnamed || !c.Guard.Allows(c.who, access.Delete, c.bucket, key)
	})
	rows := make([]map[string]any, len(keys))
	err := c.Objects.RemoveAll(c, c.bucket, keys, func(i int, o objects.Object) {
		// Metadata that cannot be read must not make an object undeletable.
		rows[i], _ = c.fullRow(o)
	})
	return slices.DeleteFunc(rows, func(r map[string]any) bool { return r == nil }), err
}

// purge drops originals too when only transformations are named: that costs one download.
func (c *call) purge() error {
	if !c.who.IsService() {
		return errRole
	}
	if err := c.Announce.Purge(c.bucket, c.key, c.key == ""); err != nil {
		return err
	}
	return c.answerMessage("success")
}

package storage

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/origin"
)

// settingsOf asks the origin, so a write never goes by limits that are out of date.
func (c *call) settingsOf(bucket string) (access.Settings, error) {
	exists, err := c.Objects.HasBucket(c, bucket)
	if err != nil {
		return access.Settings{}, err
	}
	if !exists || c.Guard.IsReserved(bucket) {
		return access.Settings{}, errNoBucket
	}
	return c.storedSettings(origin.Bucket{Name: bucket})
}

// storedSettings gives the defaults for a bucket that was made in the origin directly.
func (c *call) storedSettings(b origin.Bucket) (access.Settings, error) {
	settings, err := c.settings.Get(c, b.Name)
	if errors.Is(err, origin.ErrNotFound) {
		return access.Settings{Name: b.Name, CreatedAt: b.Created, UpdatedAt: b.Created}, nil
	}
	return settings, err
}

type bucketChange struct {
	ID, Name, Type   string
	Public           change[bool]
	FileSizeLimit    change[scalar]   `json:"file_size_limit"`
	AllowedMimeTypes change[[]string] `json:"allowed_mime_types"`
}

var mimePattern = regexp.MustCompile(`^[\w*.+-]+/[\w*.+-]+(;.*)?$`)

func (c *call) apply(b bucketChange, s *access.Settings) error {
	if b.Public.given {
		s.Public = b.Public.value
	}
	if b.FileSizeLimit.given {
		size, ok := parseSize(b.FileSizeLimit.value.any)
		switch {
		case b.FileSizeLimit.value.any == nil:
			s.FileSizeLimit = nil
		case !ok:
			return invalid(`body/file_size_limit must be bytes, or a size such as "1.5MB"`)
		case size > c.Settings.MaxUpload:
			return errTooLarge
		default:
			s.FileSizeLimit = &size
		}
	}
	if b.AllowedMimeTypes.given {
		isBlank := func(entry string) bool { return entry == "" }
		s.AllowedMimeTypes = slices.DeleteFunc(slices.Clone(b.AllowedMimeTypes.value), isBlank)
		for _, entry := range s.AllowedMimeTypes {
			if !mimePattern.MatchString(entry) {
				return badType("mime type " + entry + " is not supported")
			}
		}
	}
	s.UpdatedAt = time.Now()
	return nil
}

func (c *call) settingsChanged() {
	_ = c.Announce(changes.Change{Kind: changes.Settings, Bucket: c.bucket})
}

func (c *call) createBucket() error {
	if !c.who.IsService() {
		return errPolicy
	}
	var b bucketChange
	if err := c.readJSON(&b); err != nil {
		return err
	}
	isStandard := b.Type == "" || b.Type == "STANDARD"
	if b.Name == "" || !isStandard {
		return invalid("body must have required property 'name', and no type but STANDARD")
	}
	c.bucket = cmp.Or(b.ID, b.Name)
	settings := access.Settings{Name: b.Name, Owner: c.who.Subject, CreatedAt: time.Now()}
	if err := c.apply(b, &settings); err != nil {
		return err
	}
	badName := func(reason string) error {
		return newRefusal(http.StatusBadRequest, "InvalidBucketName", "Invalid Input", "Bucket name invalid: "+reason)
	}
	if c.Guard.IsReserved(c.bucket) {
		return badName("this server keeps it for itself")
	}
	err := c.Objects.MakeBucket(c, c.bucket)
	switch {
	case errors.Is(err, origin.ErrConflict):
		return duplicate("BucketAlreadyExists")
	case errors.Is(err, origin.ErrInvalidName):
		return badName(strings.TrimPrefix(err.Error(), origin.ErrInvalidName.Error()+": "))
	case err != nil:
		return err
	}
	defer c.settingsChanged()
	if err := c.settings.Put(c, c.bucket, settings); err != nil {
		// A bucket without its limits must not stay.
		_ = c.Objects.RemoveBucket(c, c.bucket)
		return err
	}
	return c.answer(map[string]string{"name": b.Name})
}

// visibleBuckets are those in which the caller may list something.
func (c *call) visibleBuckets() ([]map[string]any, error) {
	buckets, err := c.Objects.Buckets(c)
	if err != nil {
		return nil, err
	}
	isHidden := func(b origin.Bucket) bool { return !c.mayList(b.Name) }
	return parallel.Map(slices.DeleteFunc(buckets, isHidden), c.bucketRow)
}

func (c *call) mayList(bucket string) bool {
	whole, folders := c.Guard.AllowedIn(c.who, access.List, bucket)
	return whole || len(folders) > 0
}

func (c *call) bucketRow(b origin.Bucket) (map[string]any, error) {
	s, err := c.storedSettings(b)
	return map[string]any{
		"id":                 b.Name,
		"name":               s.Name,
		"owner":              s.Owner,
		"public":             s.Public || c.Guard.PublicByFlag(b.Name),
		"type":               "STANDARD",
		"file_size_limit":    s.FileSizeLimit,
		"allowed_mime_types": s.AllowedMimeTypes,
		"created_at":         timestamp(s.CreatedAt),
		"updated_at":         timestamp(s.UpdatedAt),
	}, err
}

func (c *call) getBucket() error {
	switch {
	case c.key != "":
		return c.noSuchRoute()
	case !c.mayList(c.bucket):
		return errNoBucket
	}
	bucket, err := c.Origins.Bucket(c, c.bucket)
	if err != nil {
		return cmp.Or(origin.IgnoreNotFound(err), error(errNoBucket))
	}
	described, err := c.bucketRow(bucket)
	if err != nil {
		return err
	}
	delete(described, "type")
	return c.answer(described)
}

func (c *call) listBuckets() error {
	order := ordering{c.parameter("sortColumn"), c.parameter("sortOrder")}
	limit, limitErr := strconv.ParseUint(cmp.Or(c.parameter("limit"), "1000000"), 10, 31)
	offset, offsetErr := strconv.ParseUint(cmp.Or(c.parameter("offset"), "0"), 10, 31)
	if err := order.check("id", "name", "created_at", "updated_at"); err != nil {
		return err
	}
	if limitErr != nil || offsetErr != nil {
		return invalid("querystring/limit and querystring/offset must be whole numbers")
	}
	rows, err := c.visibleBuckets()
	if err != nil {
		return err
	}
	cell := func(r map[string]any, column string) string {
		text, _ := r[column].(string)
		return text
	}
	rows = slices.DeleteFunc(rows, func(r map[string]any) bool {
		return !strings.Contains(strings.ToLower(cell(r, "name")), strings.ToLower(c.parameter("search")))
	})
	slices.SortStableFunc(rows, func(a, b map[string]any) int {
		return order.compare(position{Key: cell(a, order.Column)}, position{Key: cell(b, order.Column)})
	})
	return c.answer(pageOf(rows, int(offset), int(limit)))
}

// ownBucket checks a request that changes a bucket.
func (c *call) ownBucket(action string, notAllowed error) error {
	switch {
	case c.key != action:
		return c.noSuchRoute()
	case !c.who.IsService():
		return notAllowed
	}
	_, err := c.settingsOf(c.bucket)
	return err
}

func (c *call) updateBucket() error {
	if err := c.ownBucket("", errPolicy); err != nil {
		return err
	}
	var b bucketChange
	if err := c.readJSON(&b); err != nil {
		return err
	}
	if !b.Public.given && !b.FileSizeLimit.given && !b.AllowedMimeTypes.given {
		return invalid("body must have one of 'public', 'file_size_limit' and 'allowed_mime_types'")
	}
	if b.Public.given && !b.Public.value && c.Guard.PublicByFlag(c.bucket) {
		return invalid("this bucket cannot be made private while the server's --public setting covers it")
	}
	defer c.settingsChanged()
	_, err := c.settings.Update(c, c.bucket, func(s *access.Settings, exists bool) error {
		if !exists {
			s.Name = c.bucket
			s.CreatedAt = time.Now()
		}
		return c.apply(b, s)
	})
	if err != nil {
		return err
	}
	return c.answerMessage("Successfully updated")
}

// emptyBucket has finished when it answers, where Supabase only queues the work.
func (c *call) emptyBucket() error {
	if err := c.ownBucket("empty", errRole); err != nil {
		return err
	}
	// On MinIO a key hides those below it from a listing, until it is deleted.
	const passes = 100
	for range passes {
		found, err := c.removeListed()
		if err != nil {
			return err
		}
		if found {
			continue
		}
		if err := c.overviews.BucketEmptied(c, c.bucket); err != nil {
			return err
		}
		return c.answerMessage("Successfully emptied")
	}
	return notEmpty("The bucket is still not empty, as objects keep appearing in it")
}

// removeListed deletes what one listing shows, and reports whether that was anything.
func (c *call) removeListed() (found bool, _ error) {
	var keys []string
	remove := func() error {
		batch := keys
		keys = nil
		return c.Objects.RemoveAll(c, c.bucket, batch, func(int, objects.Object) {})
	}
	for e, err := range c.entries(origin.ListOptions{NamesOnly: true}) {
		found = true
		if keys = append(keys, e.Key); err == nil && len(keys) == maxBatch {
			err = remove()
		}
		if err != nil {
			return found, err
		}
	}
	return found, remove()
}

func (c *call) deleteBucket() error {
	if err := c.ownBucket("", errPolicy); err != nil {
		return err
	}
	defer c.settingsChanged()
	err := c.Objects.RemoveBucket(c, c.bucket)
	if errors.Is(err, origin.ErrNotEmpty) {
		detail := strings.TrimPrefix(err.Error(), origin.ErrNotEmpty.Error())
		return notEmpty("The bucket you tried to delete is not empty" + detail)
	}
	if err != nil {
		return err
	}
	if err := errors.Join(c.settings.Delete(c, c.bucket), c.overviews.BucketDeleted(c, c.bucket)); err != nil {
		return err
	}
	return c.answerMessage("Successfully deleted")
}

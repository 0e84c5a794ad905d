package doctor

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/origin"
)

const (
	bucketSubject = "buckets"
	systemSubject = "system bucket"
	sharedSubject = "shared cache"
)

func probeName() string { return ".refract-probe-" + rand.Text() }

func (e *originCheck) checkBucket(ctx context.Context, bucket string) {
	root, _ := e.set.Root(bucket)
	about := func(err error) string { return fmt.Sprintf("%s: %v", bucket, err) }
	if exists, err := e.Writable.HasBucket(ctx, root.Bucket); err == nil && !exists {
		e.noteMissing(bucket)
		return
	}
	key, listErr := firstKey(ctx, e.set, bucket)
	if _, err := root.Stat(ctx, key); origin.IgnoreNotFound(err) != nil {
		e.note(failed(bucketSubject, about(err), remedyFor(err)))
		return
	}
	if e.Serves != "" && listErr == nil && isEmpty(ctx, root) {
		e.note(warning(bucketSubject, bucket+" is empty", "check the folder or prefix of its origin, "+e.Name))
	}
	isWritten := e.use.Writes && slices.Contains(e.use.WrittenBuckets, bucket)
	switch {
	case listErr != nil:
		e.note(finding{bucketSubject, about(listErr), remedyFor(listErr), !isWritten})
	case !isWritten:
		e.note(passed(bucketSubject, "%s can be listed and read; it has no write rule, so no write was tried", bucket))
	default:
		if err := tryWriting(ctx, root, func(string) {}); err != nil {
			e.note(failed(bucketSubject, about(err), remedyFor(err)))
		} else {
			e.note(passed(bucketSubject, "%s can be listed, read and written", bucket))
		}
	}
	if isVersioned := e.Capabilities.IsVersioned; isVersioned != nil {
		if versioned, _ := isVersioned(ctx, root.Bucket); versioned {
			cause := bucket + " is versioned: what is deleted stays in it, and keeps deleteBucket from working"
			e.note(warning(bucketSubject, cause, "give it a lifecycle rule for old versions"))
		}
	}
}

func isEmpty(ctx context.Context, root origins.Root) bool {
	for _, err := range root.List(ctx, origin.ListOptions{OneLevel: true, NamesOnly: true}) {
		return errors.Is(err, origin.ErrNotFound)
	}
	return true
}

func (e *originCheck) noteMissing(bucket string) {
	const remedy = "correct --public or the name in the file, or make it; in a folder origin, a bucket is a subfolder"
	switch {
	case e.Serves != "":
		cause := bucket + ": its origin " + e.Name + " names a bucket that does not exist"
		e.note(failed(bucketSubject, cause, "correct the origin, or make that bucket at the store"))
	case slices.Contains(e.Public, bucket):
		e.note(failed(bucketSubject, "the public bucket "+bucket+" does not exist", remedy))
	default:
		e.note(warning(bucketSubject, bucket+" does not exist yet", remedy))
	}
}

// firstKey returns a key to read, which is made up if the bucket shows none.
func firstKey(ctx context.Context, set *origins.Set, bucket string) (string, error) {
	const most = 100
	seen := 0
	// In a folder origin, a listing of all levels would walk the whole tree.
	for entry, err := range set.List(ctx, bucket, origin.ListOptions{OneLevel: true, NamesOnly: true}) {
		if seen++; err != nil || seen > most {
			return probeName(), err
		}
		if !strings.HasSuffix(entry.Key, "/") {
			return entry.Key, nil
		}
	}
	return probeName(), nil
}

// tryWriting writes, reads, lists and deletes one object. It calls meanwhile while that is there.
func tryWriting(ctx context.Context, root origins.Root, meanwhile func(key string)) (err error) {
	const content = "refract doctor"
	key := probeName()
	options := origin.PutOptions{Size: int64(len(content)), IfAbsent: true}
	if err := root.Put(ctx, key, strings.NewReader(content), options); err != nil {
		return err
	}
	defer func() {
		if failure := root.Delete(context.WithoutCancel(ctx), key); failure != nil {
			err = fmt.Errorf("%w; %s is left behind", failure, root.Prefix+key)
		}
	}()
	_, body, err := root.Get(ctx, key, origin.GetOptions{})
	if err != nil {
		return err
	}
	defer func() { _ = body.Close() }()
	if read, err := io.ReadAll(io.LimitReader(body, 1024)); err != nil || string(read) != content {
		return errors.Join(errors.New("what was written did not come back"), err)
	}
	meanwhile(key)
	for _, err := range root.List(ctx, origin.ListOptions{Prefix: key}) {
		return err
	}
	return errors.New("what was written is not listed")
}

// checkPrivate tries a private place. A bucket that it had to make is removed again, after also has run.
func (e *originCheck) checkPrivate(ctx context.Context, subject string, p *origins.Private, needed bool, also func()) {
	existed, unknown := p.Writable.HasBucket(ctx, p.Bucket)
	isMissing := !existed && unknown == nil
	err := p.Prepare(ctx)
	if err == nil && isMissing {
		// Prepare makes a bucket only where it has looked for an owner.
		if p.Capabilities.Owns == nil {
			err = p.Make(ctx)
		}
		defer func() { _ = p.Writable.RemoveBucket(context.WithoutCancel(ctx), p.Bucket) }()
	}
	isOpen := false
	if err == nil {
		err = tryWriting(ctx, p.Root, func(key string) {
			isOpen = p.Capabilities.IsPublic != nil && p.Capabilities.IsPublic(ctx, p.Bucket, p.Prefix+key)
		})
	}
	if err != nil {
		f := warningAbout(subject, err)
		f.optional = !needed
		e.note(f)
	} else {
		e.note(passed(subject, "%s is yours, and can be read, written, listed and deleted from", p.Place))
	}
	if isOpen {
		cause := fmt.Sprintf("the store gives what is in %s to anyone who asks it directly", p.Place)
		e.note(warning(subject, cause, "leave it out of the bucket's public access, or choose a private bucket"))
	}
	also()
}

func (e *originCheck) checkWrites(ctx context.Context) {
	// Without tokens nothing is ever written to a folder, and it has no owner to check.
	if e.Capabilities.Owns == nil && !e.use.Writes {
		return
	}
	if e.set.System.Origin != e.Origin {
		e.checkConditions(ctx)
		return
	}
	isChosen := e.Origins.System != origins.Place{Bucket: origins.DefaultSystemBucket}
	needed := e.use.Writes && (isChosen || len(e.use.WrittenBuckets) > 0)
	e.checkPrivate(ctx, systemSubject, e.set.System, needed, func() { e.checkConditions(ctx) })
}

func (e *originCheck) checkConditions(ctx context.Context) {
	if e.Capabilities.ProbeConditions == nil {
		return
	}
	const subject, lacks = "writes", "it does not enforce conditional writes, so "
	switch enforces, err := e.set.Probe(ctx, e.Origin, e.use.WrittenBuckets); {
	case err != nil:
	case enforces:
		e.note(passed(subject, "it enforces conditional writes"))
	case e.use.HasRedis:
		e.note(warning(subject, lacks+"nodes take locks in Redis, and write nothing while that is down", "watch Redis"))
	default:
		const remedy = "run one node, or give all of them --redis"
		e.note(warning(subject, lacks+"one writer wins only within one node", remedy))
	}
}

func (e *originCheck) checkShared(ctx context.Context) {
	e.checkPrivate(ctx, sharedSubject, e.set.Shared, true, func() {})
}

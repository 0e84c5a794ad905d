package library

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

// keyRemapping gives each of some references its replacement, or nil if it is removed.
type keyRemapping map[ref]*ref

// remap applies a remapping to an album, or returns [records.ErrUnchanged].
func (a *album) remap(f keyRemapping) error {
	images := make([]ref, 0, len(a.Images))
	kept := map[ref]bool{}
	for _, r := range a.Images {
		if _, changes := f[r]; !changes {
			kept[r] = true
		}
	}
	if len(kept) == len(a.Images) {
		return records.ErrUnchanged
	}
	for _, r := range a.Images {
		if kept[r] {
			images = append(images, r)
		} else if replacement := f[r]; replacement != nil && !kept[*replacement] {
			images = append(images, *replacement)
		}
	}
	a.Images = images
	if a.Cover != nil && !kept[*a.Cover] {
		a.Cover = f[*a.Cover]
	}
	a.touch()
	return nil
}

// Moving refuses to carry a saved crop to where the mover could not have saved it.
func (l *library) Moving(ctx context.Context, m objects.Move) error {
	if !l.movesUnderWatermark(m) {
		return nil
	}
	record, err := l.imageOf(ctx, ref(m.From))
	if err != nil {
		return err
	}
	return l.checkMovedCrop(m, record.caption)
}

// Moved takes an image's record, albums and shares along to its new key.
func (l *library) Moved(ctx context.Context, m objects.Move) error {
	record, err := l.images.Get(ctx, ref(m.From).id())
	if err != nil {
		return origin.IgnoreNotFound(err)
	}
	// A crop may have been saved during the copy.
	if err := l.checkMovedCrop(m, record.caption); err != nil {
		return err
	}
	moved := record
	moved.ref = ref(m.To)
	if err := l.images.Put(ctx, moved.id(), moved); err != nil {
		return err
	}
	l.captionChanged(moved.ref)
	record.ref = ref(m.From)
	return l.remap(ctx, []image{record}, keyRemapping{record.ref: &moved.ref})
}

// Deleted takes images out of their albums and revokes their shares. Should
// that fail, those show nothing of them, and Creating finishes the work.
func (l *library) Deleted(ctx context.Context, gone []objects.Place) {
	if err := l.clear(ctx, gone); err != nil {
		l.Log.Warn("deleted images' records were not all cleared", "bucket", gone[0].Bucket, "error", err)
	}
}

// Creating keeps a new object from inheriting the albums and shares of an earlier one.
func (l *library) Creating(ctx context.Context, place objects.Place) error {
	return l.clear(ctx, []objects.Place{place})
}

func (l *library) clear(ctx context.Context, gone []objects.Place) error {
	found, err := parallel.Map(gone, func(place objects.Place) (image, error) {
		record, err := l.images.Get(ctx, ref(place).id())
		if err != nil {
			return image{}, origin.IgnoreNotFound(err)
		}
		record.ref = ref(place)
		return record, nil
	})
	found = slices.DeleteFunc(found, func(record image) bool { return record.ref == ref{} })
	removed := keyRemapping{}
	for _, record := range found {
		removed[record.ref] = nil
	}
	return cmp.Or(l.remap(ctx, found, removed), err)
}

// remap changes each album once, and drops the old records last, as they lead to what is left to do.
func (l *library) remap(ctx context.Context, old []image, f keyRemapping) error {
	var albums, slugs []string
	for _, record := range old {
		slugs = append(slugs, record.Shares...)
		albums = append(albums, record.Albums...)
	}
	slices.Sort(albums)
	// The shares must follow even if an album cannot.
	err := cmp.Or(
		parallel.ForEach(slices.Compact(albums), func(_ int, id string) error { return l.remapAlbum(ctx, id, f) }),
		parallel.ForEach(slugs, func(_ int, slug string) error { return l.remapShare(ctx, slug, f) }))
	if err != nil {
		return err
	}
	return parallel.ForEach(old, func(_ int, record image) error {
		defer l.captionChanged(record.ref)
		return l.images.Delete(ctx, record.id())
	})
}

func (l *library) remapAlbum(ctx context.Context, id string, f keyRemapping) error {
	a, err := l.albums.Update(ctx, id, func(a *album, _ bool) error { return a.remap(f) })
	l.shareChanged(a.Slug)
	return err
}

func (l *library) remapShare(ctx context.Context, slug string, f keyRemapping) error {
	defer l.shareChanged(slug)
	removed := false
	_, err := l.shares.Update(ctx, slug, func(s *share, exists bool) error {
		if !exists || s.Image == nil {
			return records.ErrUnchanged
		}
		replacement, changes := f[*s.Image]
		if removed = changes && replacement == nil; replacement == nil {
			return records.ErrUnchanged
		}
		s.Image = replacement
		return nil
	})
	if err == nil && removed {
		return l.shares.Delete(ctx, slug)
	}
	return err
}

// outdated returns those of some objects that have left their keys. A delete or
// move that came between a reference's link back and the reference itself has missed it.
func (c *call) outdated(referred []objects.Object) (keyRemapping, error) {
	isGone, err := parallel.Map(referred, func(o objects.Object) (bool, error) {
		now, err := c.Objects.Find(c, o.Bucket, o.Key)
		return errors.Is(err, origin.ErrNotFound) || err == nil && now.ID != o.ID, origin.IgnoreNotFound(err)
	})
	removed := keyRemapping{}
	for i, o := range referred {
		if isGone[i] {
			removed[refOf(o)] = nil
		}
	}
	return removed, err
}

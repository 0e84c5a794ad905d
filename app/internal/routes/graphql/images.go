package graphql

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/google/uuid"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes/graphql/schema"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/inventory"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

const (
	maxImages     = 100
	uploadURLLife = 2 * time.Hour
)

func (m mutations) UploadObjectImages(
	ctx context.Context, id string, files []*graphql.Upload,
) (*inventory.Object, error) {
	return m.UpdateObjectImages(ctx, id, files, nil)
}

func (m mutations) DeleteObjectImages(ctx context.Context, id string, urls []string) (*inventory.Object, error) {
	return m.UpdateObjectImages(ctx, id, nil, urls)
}

// UpdateObjectImages takes effect in the one write of the object's record. New files go before it, and old ones after.
func (mutations) UpdateObjectImages(
	ctx context.Context, id string, files []*graphql.Upload, urls []string,
) (*inventory.Object, error) {
	v := viewOf(ctx)
	o, err := v.findToChange(ctx, id)
	if err != nil {
		return nil, err
	}
	if len(urls) > maxImages {
		return nil, overLimit("the images to delete are over the limit of %d", maxImages)
	}
	images, err := v.describeUploads(ctx, o, files)
	if err != nil {
		return nil, err
	}
	var added, dropped []string
	for _, image := range images {
		added = append(added, image.Key)
	}
	change := func(o *inventory.Object) (err error) {
		dropped, err = v.replaceImages(o, urls, added)
		return err
	}
	if err := change(new(*o)); err != nil {
		return nil, err
	}
	for i, image := range images {
		if err := v.write(ctx, image, files[i].File); err != nil {
			v.remove(ctx, added)
			return nil, err
		}
	}
	if o, err = v.edit(ctx, id, change); err == nil {
		v.remove(ctx, dropped)
		return o, nil
	}
	// A write whose answer was lost may have happened all the same.
	if now, unknown := v.inventory.Get(ctx, id); unknown == nil {
		isListed := func(key string) bool { return now != nil && slices.Contains(now.Images, key) }
		v.remove(ctx, slices.DeleteFunc(added, isListed))
	}
	return nil, err
}

// replaceImages leaves the object's earlier list as it was.
func (a *api) replaceImages(o *inventory.Object, urls, added []string) (dropped []string, _ error) {
	for _, address := range urls {
		key, err := a.imageAt(o, address)
		if err != nil {
			return nil, err
		}
		dropped = append(dropped, key)
	}
	slices.Sort(dropped)
	kept := slices.DeleteFunc(slices.Clone(o.Images), func(key string) bool { return slices.Contains(dropped, key) })
	o.Images = slices.Concat(kept, added)
	if len(o.Images) > maxImages {
		return nil, overLimit("the object would be over the limit of %d images", maxImages)
	}
	return slices.Compact(dropped), nil
}

// describeUploads holds files to the bucket's limits, and gives each its key and its true type.
func (v *view) describeUploads(
	ctx context.Context, o *inventory.Object, files []*graphql.Upload,
) (images []objects.Object, _ error) {
	if len(files) == 0 {
		return nil, nil
	}
	settings, err := access.SettingsTable(v.System).Get(ctx, v.bucket)
	if origin.IgnoreNotFound(err) != nil {
		return nil, err
	}
	for _, file := range files {
		_, _ = file.File.Seek(0, io.SeekStart)
		format, err := sniff(file.File)
		switch limit := settings.SizeLimit(v.Settings.MaxUpload); {
		case err != nil:
			return nil, err
		case format == "":
			return nil, httpbody.Invalid("%.200q is not an image", file.Filename)
		case file.Size > limit:
			return nil, overLimit("%.200q is over the bucket's limit of %d bytes", file.Filename, limit)
		case !settings.Permits(format.MediaType()):
			const message = "%.200q is %s, which the bucket does not allow"
			return nil, httpbody.Invalid(message, file.Filename, format.MediaType())
		}
		image := objects.Object{Bucket: v.bucket, Key: o.Folder() + uuid.NewString() + "." + string(format)}
		image.Size, image.ContentType, image.Owner = file.Size, format.MediaType(), v.who.Subject
		images = append(images, image)
	}
	return images, nil
}

func sniff(file io.Reader) (transform.Format, error) {
	start, err := io.ReadAll(io.LimitReader(file, transform.SniffBytes))
	return transform.Sniff(start), err
}

func (a *api) write(ctx context.Context, image objects.Object, content io.ReadSeeker) error {
	if err := a.ensureBucket(ctx); err != nil {
		return err
	}
	_, _ = content.Seek(0, io.SeekStart)
	_, err := a.Objects.Write(ctx, image, content, false)
	return err
}

// ensureBucket makes a missing one, which is private.
func (a *api) ensureBucket(ctx context.Context) error {
	exists, err := a.Objects.HasBucket(ctx, a.bucket)
	if err == nil && !exists {
		err = a.Objects.MakeBucket(ctx, a.bucket)
	}
	if errors.Is(err, origin.ErrConflict) {
		return nil
	}
	return err
}

// remove is for files that no object names, so one that stays only takes up space.
func (a *api) remove(ctx context.Context, keys []string) {
	if err := a.Objects.RemoveAll(ctx, a.bucket, keys, func(int, objects.Object) {}); err != nil {
		a.Log.Warn("images that no object has any more were not deleted", "keys", keys, "error", err)
	}
}

// removeFiles deletes an object's overviews, its images, and uploads that were never registered.
func (v *view) removeFiles(ctx context.Context, o *inventory.Object) error {
	const maxUnregistered = 1000
	if _, err := v.overviewOf(ctx, o).Delete(); err != nil {
		return err
	}
	keys := slices.Clone(o.Images)
	for file, err := range v.Objects.List(ctx, v.bucket, origin.ListOptions{Prefix: o.Folder()}) {
		if err != nil {
			return err
		}
		if isYoungerThan(o, file.Object) && !slices.Contains(keys, file.Key) {
			keys = append(keys, file.Key)
		}
		if len(keys) > maxImages+maxUnregistered {
			break
		}
	}
	return v.Objects.RemoveAll(ctx, v.bucket, keys, func(int, objects.Object) {})
}

// isYoungerThan tells a file that was uploaded for an object from one that lay there before
// somebody chose that id. It allows for an origin's coarse or lagging clock.
func isYoungerThan(o *inventory.Object, file origin.Object) bool {
	return file.Modified.After(o.Created.Add(-time.Minute))
}

func (mutations) SetMainImage(ctx context.Context, id, address string) (*inventory.Object, error) {
	v := viewOf(ctx)
	return v.edit(ctx, id, func(o *inventory.Object) (err error) {
		o.Chosen, err = v.imageAt(o, address)
		return err
	})
}

func (mutations) SignImageUpload(ctx context.Context, id string) (*schema.ImageUpload, error) {
	v := viewOf(ctx)
	o, err := v.findToChange(ctx, id)
	if err == nil {
		err = v.ensureBucket(ctx)
	}
	if err != nil {
		return nil, err
	}
	upload := &schema.ImageUpload{Bucket: v.bucket, Path: o.Folder() + uuid.NewString()}
	claims := auth.URLToken{URL: v.bucket + "/" + upload.Path, Scope: auth.Upload, Upsert: new(false)}
	claims.Owner = v.who.Subject
	upload.Token, err = v.Guard.Keys.SignURL(claims, uploadURLLife)
	return upload, err
}

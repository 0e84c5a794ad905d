package storage

import (
	"bufio"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"os"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

const maxHeaderValue = 256

func (c *call) upload() error {
	if !c.Guard.Allows(c.who, access.Write, c.bucket, c.key) {
		return errPolicy
	}
	o, err := c.receive(c.who.Subject, c.ctx.IsPut() || c.wantsUpsert())
	if err != nil {
		return err
	}
	return c.answer(map[string]string{"Id": o.ID, "Key": c.bucket + "/" + c.key})
}

func (c *call) wantsUpsert() bool { return strings.EqualFold(c.header("x-upsert"), "true") }

func (c *call) uploadSigned() error {
	if c.parameter("token") == "" {
		return invalid("querystring must have required property 'token'")
	}
	token, err := c.Guard.VerifyURL(c.parameter("token"), c.bucket, c.key, auth.Upload)
	if err == nil {
		_, err = c.receive(token.Owner, token.Upsert != nil && *token.Upsert)
	}
	if err != nil {
		return err
	}
	return c.answer(map[string]string{"Key": c.bucket + "/" + c.key})
}

// receive stores the request's body. One of known length streams straight to the
// origin. Any other passes through a file: the origin must be told the length and
// the attributes first, and a form's fields may come after its file.
func (c *call) receive(owner string, replace bool) (o objects.Object, _ error) {
	settings, err := c.settingsOf(c.bucket)
	if err != nil {
		return o, err
	}
	o = objects.Object{
		Bucket:     c.bucket,
		Key:        c.key,
		Attributes: objects.Attributes{Owner: owner, Robots: c.header("x-robots-tag")},
	}
	body := c.Bodies().Open(c.ctx)
	limit := c.sizeLimit(settings)
	var content io.Reader = body
	mediaType, parameters, _ := mime.ParseMediaType(c.header("Content-Type"))
	isForm := mediaType == "multipart/form-data"
	if !isForm {
		o.Size = int64(c.ctx.Request.Header.ContentLength())
		o.ContentType = c.header("Content-Type")
		o.CacheControl = c.header("Cache-Control")
		o.ContentEncoding = c.header("Content-Encoding")
		o.User = metadataFromHeader(c.header("x-metadata"))
	}
	if isForm || o.Size < 0 {
		spool, err := c.newSpool()
		if err != nil {
			return o, err
		}
		defer func() { _ = spool.Close() }()
		if isForm {
			err = readForm(multipart.NewReader(body, parameters["boundary"]), &o, spool, limit)
		} else {
			o.Size, err = io.Copy(spool, io.LimitReader(body, limit+1))
		}
		if err != nil {
			return o, cmp.Or(body.Err, err)
		}
		content = io.NewSectionReader(spool, 0, o.Size)
	}
	o, err = c.store(c.Objects.Write, o, content, settings, replace)
	if errors.Is(err, origin.ErrConflict) {
		err = duplicate("KeyAlreadyExists")
	}
	return o, cmp.Or(body.Err, err)
}

// newSpool returns a file without a name, which even a crash cannot leave behind.
func (c *call) newSpool() (*os.File, error) {
	file, err := os.CreateTemp(c.SpoolDir, "upload")
	if err != nil {
		file, err = os.CreateTemp("", "refract-upload")
	}
	if err != nil {
		return nil, err
	}
	return file, os.Remove(file.Name())
}

func metadataFromHeader(value string) json.RawMessage {
	text, _ := base64.StdEncoding.DecodeString(value)
	return validMetadata(text)
}

// validMetadata drops what is not JSON without a word, as Supabase does.
func validMetadata(text []byte) json.RawMessage {
	if !json.Valid(text) {
		return nil
	}
	return text
}

func (c *call) sizeLimit(settings access.Settings) int64 {
	if settings.FileSizeLimit != nil && *settings.FileSizeLimit > 0 {
		return min(*settings.FileSizeLimit, c.maxUpload)
	}
	return c.maxUpload
}

// store applies a bucket's limits to an upload or a copy, and writes it.
func (c *call) store(
	write objects.WriteFunc, o objects.Object, content io.Reader, settings access.Settings, replace bool,
) (objects.Object, error) {
	o.ContentType = cmp.Or(o.ContentType, "application/octet-stream")
	o.CacheControl = cacheControlOf(o)
	for _, value := range []string{o.ContentType, o.CacheControl, o.ContentEncoding, o.Robots} {
		if !fitsInHeader(value) {
			return o, invalid("the content type, cache control and robots tag must each be one line of ASCII, "+
				"of at most %d characters", maxHeaderValue)
		}
	}
	if o.Size > c.sizeLimit(settings) {
		return o, errTooLarge
	}
	buffered := bufio.NewReaderSize(content, transform.SniffBytes)
	start, err := buffered.Peek(transform.SniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return o, err
	}
	format := transform.Sniff(start)
	isPlaceholder := o.Size == 0 && path.Base(o.Key) == origin.Placeholder
	if !isPlaceholder {
		if err := checkType(settings.AllowedMimeTypes, o.ContentType, format); err != nil {
			return o, err
		}
	}
	o, err = write(c, o, buffered, replace)
	if err == nil && format != "" {
		c.warmer.add(o.Bucket, o.Key)
	}
	return o, err
}

func fitsInHeader(value string) bool {
	unfit := func(r rune) bool { return r > unicode.MaxASCII || unicode.IsControl(r) }
	return len(value) <= maxHeaderValue && !strings.ContainsFunc(value, unfit)
}

// typeNames lists the other names that browsers give to a format's media type.
var typeNames = map[string]string{
	"image/jpg":                "image/jpeg",
	"image/pjpeg":              "image/jpeg",
	"image/apng":               "image/png",
	"image/heif":               "image/heic",
	"image/vnd.microsoft.icon": "image/x-icon",
	"image/x-ms-bmp":           "image/bmp",
}

// checkType trusts the declared type, as Supabase does, unless it claims an
// image: then the content must be an image of a type that the bucket allows.
func checkType(allowed []string, declared string, content transform.Format) error {
	permits := func(mediaType string) bool {
		family, _, _ := strings.Cut(mediaType, "/")
		return slices.ContainsFunc(allowed, func(entry string) bool {
			return entry == mediaType || typeNames[entry] == mediaType || entry == family+"/*" || entry == "*/*"
		})
	}
	switch {
	case len(allowed) == 0:
	case !permits(declared):
		return badType("mime type " + declared + " is not supported")
	case !strings.HasPrefix(declared, "image/") || slices.Contains(allowed, "*/*"):
	case content == "":
		return badType("mime type " + declared + " is not supported for this content, which is not an image")
	case !permits(content.MediaType()):
		return badType("mime type " + content.MediaType() + " is not supported")
	}
	return nil
}

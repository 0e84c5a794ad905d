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
	"net/http"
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

const (
	maxFields, maxFieldBytes = 10, 1 << 20
	maxHeaderValue           = 256
)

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
	o = objects.Object{Bucket: c.bucket, Key: c.key, Attributes: objects.Attributes{Owner: owner, Robots: c.header("x-robots-tag")}}
	body, limit := c.Bodies().Open(c.ctx), c.sizeLimit(settings)
	var content io.Reader = body
	mediaType, parameters, _ := mime.ParseMediaType(c.header("Content-Type"))
	isForm := mediaType == "multipart/form-data"
	if !isForm {
		o.Size, o.ContentType, o.CacheControl = int64(c.ctx.Request.Header.ContentLength()), c.header("Content-Type"), c.header("Cache-Control")
		o.ContentEncoding, o.User = c.header("Content-Encoding"), metadataFromHeader(c.header("x-metadata"))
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

// readForm walks the parts itself: ReadForm would drop a Blob, whose part has an empty name.
func readForm(form *multipart.Reader, o *objects.Object, spool io.Writer, limit int64) error {
	fields, hasFile := map[string]string{}, false
	for count := 0; ; count++ {
		part, err := form.NextRawPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a form that was cut short
			break
		} else if err != nil || count > maxFields {
			return invalid("the form is malformed, or has over %d fields", maxFields)
		}
		_, disposition, _ := mime.ParseMediaType(part.Header.Get("Content-Disposition"))
		if _, isFile := disposition["filename"]; isFile || part.FormName() == "" {
			if hasFile {
				return invalid("the form has more than one file")
			}
			hasFile, o.ContentType = true, part.Header.Get("Content-Type")
			if o.Size, err = io.Copy(spool, io.LimitReader(part, limit+1)); o.Size > limit {
				return errTooLarge
			} else if errors.Is(err, io.ErrUnexpectedEOF) {
				return invalid("the form is cut short")
			} else if err != nil {
				return err
			}
			continue
		}
		value, err := io.ReadAll(io.LimitReader(part, maxFieldBytes+1))
		if err != nil || len(value) > maxFieldBytes {
			return invalid("the field %.40q is cut short, or over 1 MiB", part.FormName())
		}
		fields[part.FormName()] = string(value)
	}
	if !hasFile {
		return invalid("the form has no file")
	}
	o.ContentType, o.User = cmp.Or(fields["contentType"], o.ContentType), validMetadata([]byte(cmp.Or(fields["metadata"], fields["userMetadata"])))
	if seconds := fields["cacheControl"]; seconds != "" {
		o.CacheControl = "max-age=" + seconds
	}
	return nil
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
func (c *call) store(write objects.WriteFunc, o objects.Object, content io.Reader, settings access.Settings, replace bool) (objects.Object, error) {
	o.ContentType, o.CacheControl = cmp.Or(o.ContentType, "application/octet-stream"), cacheControlOf(o)
	for _, value := range []string{o.ContentType, o.CacheControl, o.ContentEncoding, o.Robots} {
		if len(value) > maxHeaderValue || strings.ContainsFunc(value, func(r rune) bool { return r > unicode.MaxASCII || unicode.IsControl(r) }) {
			return o, invalid("the content type, cache control and robots tag must each be one line of ASCII, of at most %d characters", maxHeaderValue)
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
	if isPlaceholder := o.Size == 0 && path.Base(o.Key) == origin.Placeholder; !isPlaceholder {
		if err := checkType(settings.AllowedMimeTypes, o.ContentType, format); err != nil {
			return o, err
		}
	}
	if o, err = write(c, o, buffered, replace); err == nil && format != "" {
		c.warmer.add(o.Bucket, o.Key)
	}
	return o, err
}

// typeNames lists the other names that browsers give to a format's media type.
var typeNames = map[string]string{
	"image/jpg": "image/jpeg", "image/pjpeg": "image/jpeg", "image/apng": "image/png", "image/heif": "image/heic",
	"image/vnd.microsoft.icon": "image/x-icon", "image/x-ms-bmp": "image/bmp",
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
	refuse := func(message string) error {
		return newRefusal(http.StatusUnsupportedMediaType, "InvalidMimeType", "invalid_mime_type", message)
	}
	switch {
	case len(allowed) == 0:
	case !permits(declared):
		return refuse("mime type " + declared + " is not supported")
	case !strings.HasPrefix(declared, "image/") || slices.Contains(allowed, "*/*"):
	case content == "":
		return refuse("mime type " + declared + " is not supported for this content, which is not an image")
	case !permits(content.MediaType()):
		return refuse("mime type " + content.MediaType() + " is not supported")
	}
	return nil
}

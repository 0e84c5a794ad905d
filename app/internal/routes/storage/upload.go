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
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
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

// destination returns the settings of a bucket in which the key may be written.
func (c *call) destination(bucket, key string) (access.Settings, error) {
	if err := c.Origins.CheckPut(bucket, key); err != nil && !c.Guard.IsReserved(bucket) {
		return access.Settings{}, err
	}
	return c.settingsOf(bucket)
}

// receive stores the request's body. A form passes through a file: the origin
// must be told the attributes first, and a form's fields may come after its file.
func (c *call) receive(owner string, replace bool) (o objects.Object, _ error) {
	settings, err := c.destination(c.bucket, c.key)
	if err != nil {
		return o, err
	}
	o = objects.Object{
		Bucket:     c.bucket,
		Key:        c.key,
		Attributes: objects.Attributes{Owner: owner, Robots: c.header("x-robots-tag")},
	}
	o.Size = int64(c.ctx.Request.Header.ContentLength())
	mediaType, parameters, _ := mime.ParseMediaType(c.header("Content-Type"))
	isForm := mediaType == "multipart/form-data"
	if c.beforeBody {
		return o, c.checkAnnounced(o, isForm, settings, replace)
	}
	body := c.Bodies().Open(c.ctx)
	var content io.Reader = body
	if isForm {
		file, err := httpbody.NewSpool(c.Settings.CacheDir)
		if err != nil {
			return o, err
		}
		defer file.Close()
		limit := settings.SizeLimit(c.Settings.MaxUpload)
		form := multipart.NewReader(io.LimitReader(body, limit+maxFormExtras), parameters["boundary"])
		if err := readForm(form, &o, file, limit); err != nil {
			return o, cmp.Or(body.Err, err)
		}
		content = file.Contents()
	} else {
		o.ContentType = c.header("Content-Type")
		o.CacheControl = c.header("Cache-Control")
		o.ContentEncoding = c.header("Content-Encoding")
		o.User = metadataFromHeader(c.header("x-metadata"))
	}
	o, err = c.store(c.Objects.Write, o, content, settings, replace)
	if errors.Is(err, origin.ErrConflict) {
		err = duplicate("KeyAlreadyExists")
	}
	return o, cmp.Or(body.Err, err)
}

// checkAnnounced refuses what an upload's headers already rule out.
func (c *call) checkAnnounced(o objects.Object, isForm bool, settings access.Settings, replace bool) error {
	if isForm {
		o.Size -= maxFormOverhead
	}
	if o.Size > settings.SizeLimit(c.Settings.MaxUpload) {
		return errTooLarge
	}
	declared := cmp.Or(c.header("Content-Type"), "application/octet-stream")
	if !isForm && o.Size > 0 && !settings.Permits(declared) {
		return badType("mime type " + declared + " is not supported")
	}
	if !replace {
		if _, err := c.Objects.Stat(c, o.Bucket, o.Key); err == nil {
			return duplicate("KeyAlreadyExists")
		}
	}
	return errNeedsBody
}

func metadataFromHeader(value string) json.RawMessage {
	text, _ := base64.StdEncoding.DecodeString(value)
	return validMetadata(text)
}

// validMetadata drops what is not JSON silently, as Supabase does.
func validMetadata(text []byte) json.RawMessage {
	if !json.Valid(text) {
		return nil
	}
	return text
}

// store applies a bucket's limits to an upload or a copy, and writes it.
func (c *call) store(
	write objects.WriteFunc, o objects.Object, content io.Reader, settings access.Settings, replace bool,
) (objects.Object, error) {
	o.ContentType = cmp.Or(o.ContentType, "application/octet-stream")
	o.CacheControl = cacheControlOf(o)
	if err := checkHeaderValues(o); err != nil {
		return o, err
	}
	limit := settings.SizeLimit(c.Settings.MaxUpload)
	// The origin must be told the length first.
	if o.Size < 0 {
		file, err := httpbody.NewSpool(c.Settings.CacheDir)
		if err != nil {
			return o, err
		}
		defer file.Close()
		if o.Size, err = io.Copy(file, io.LimitReader(content, limit+1)); err != nil {
			return o, err
		}
		content = file.Contents()
	}
	if o.Size > limit {
		return o, errTooLarge
	}
	start, content, err := peek(content)
	if err != nil {
		return o, err
	}
	format := transform.Sniff(start)
	isPlaceholder := o.Size == 0 && path.Base(o.Key) == origin.Placeholder
	if !isPlaceholder {
		if err := checkType(settings, o.ContentType, format); err != nil {
			return o, err
		}
	}
	o, err = write(c, o, content, replace)
	if err == nil && format != "" {
		c.warmer.add(o.Bucket, o.Key)
	}
	return o, err
}

// peek returns enough of a body to tell its format, and the whole.
func peek(body io.Reader) (start []byte, whole io.Reader, err error) {
	// What is stored already is passed through as it is, so that a repeated write can read it again.
	if spooled, isSpooled := body.(*io.SectionReader); isSpooled {
		start, err = io.ReadAll(io.NewSectionReader(spooled, 0, transform.SniffBytes))
		return start, body, err
	}
	buffered := bufio.NewReaderSize(body, transform.SniffBytes)
	if start, err = buffered.Peek(transform.SniffBytes); errors.Is(err, io.EOF) {
		err = nil
	}
	return start, buffered, err
}

func checkHeaderValues(o objects.Object) error {
	for _, value := range []string{o.ContentType, o.CacheControl, o.ContentEncoding, o.Robots} {
		if !fitsInHeader(value) {
			return invalid("the content type, cache control and robots tag must each be one line of ASCII, "+
				"of at most %d characters", maxHeaderValue)
		}
	}
	return nil
}

func fitsInHeader(value string) bool {
	unfit := func(r rune) bool { return r > unicode.MaxASCII || unicode.IsControl(r) }
	return len(value) <= maxHeaderValue && !strings.ContainsFunc(value, unfit)
}

// checkType trusts the declared type, as Supabase does, unless it claims an
// image: then the content must be an image of a type that the bucket allows.
func checkType(settings access.Settings, declared string, content transform.Format) error {
	allowed := settings.AllowedMimeTypes
	switch {
	case len(allowed) == 0:
	case !settings.Permits(declared):
		return badType("mime type " + declared + " is not supported")
	case !strings.HasPrefix(declared, "image/") || slices.Contains(allowed, "*/*"):
	case content == "":
		return badType("mime type " + declared + " is not supported for this content, which is not an image")
	case !settings.Permits(content.MediaType()):
		return badType("mime type " + content.MediaType() + " is not supported")
	}
	return nil
}

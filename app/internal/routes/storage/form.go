package storage

import (
	"cmp"
	"errors"
	"io"
	"mime"
	"mime/multipart"

	"github.com/refract/refract/app/internal/state/objects"
)

const maxFields, maxFieldBytes = 10, 1 << 20

// maxFormExtras bounds all that is not the file, such as the text before the first part.
const maxFormExtras = (maxFields + 1) * maxFieldBytes

// maxFormOverhead is what a form is taken to hold beside its file, before it is read: one full field, and the rest.
const maxFormOverhead = maxFieldBytes + 64<<10

// readForm walks the parts itself: ReadForm would drop a Blob, whose part has an empty name.
func readForm(form *multipart.Reader, o *objects.Object, spool io.Writer, limit int64) error {
	fields := map[string]string{}
	hasFile := false
	for count := 0; ; count++ {
		part, err := form.NextRawPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a form that was cut short
			break
		}
		if err != nil || count > maxFields {
			return invalid("the form is malformed, or has over %d fields", maxFields)
		}
		switch {
		case !isFile(part):
			fields[part.FormName()], err = readField(part)
		case hasFile:
			err = invalid("the form has more than one file")
		default:
			hasFile = true
			o.ContentType = part.Header.Get("Content-Type")
			o.Size, err = spoolFile(part, spool, limit)
		}
		if err != nil {
			return err
		}
	}
	if !hasFile {
		return invalid("the form has no file")
	}
	o.ContentType = cmp.Or(fields["contentType"], o.ContentType)
	o.User = validMetadata([]byte(cmp.Or(fields["metadata"], fields["userMetadata"])))
	if seconds := fields["cacheControl"]; seconds != "" {
		o.CacheControl = "max-age=" + seconds
	}
	return nil
}

func isFile(part *multipart.Part) bool {
	_, disposition, _ := mime.ParseMediaType(part.Header.Get("Content-Disposition"))
	_, hasFileName := disposition["filename"]
	return hasFileName || part.FormName() == ""
}

func readField(part *multipart.Part) (string, error) {
	value, err := io.ReadAll(io.LimitReader(part, maxFieldBytes+1))
	if err != nil || len(value) > maxFieldBytes {
		return "", invalid("the field %.40q is cut short, or over 1 MiB", part.FormName())
	}
	return string(value), nil
}

func spoolFile(part *multipart.Part, spool io.Writer, limit int64) (int64, error) {
	size, err := io.Copy(spool, io.LimitReader(part, limit+1))
	switch {
	case size > limit:
		return size, errTooLarge
	case errors.Is(err, io.ErrUnexpectedEOF):
		return size, invalid("the form is cut short")
	}
	return size, err
}

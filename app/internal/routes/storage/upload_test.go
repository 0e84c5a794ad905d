package storage

import (
	"mime/multipart"
	"strings"
	"testing"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/transform"
)

func messageOf(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

func TestCheckType(t *testing.T) {
	const notAnImage = "mime type image/png is not supported for this content, which is not an image"
	for _, c := range []struct {
		allowed, declared string
		content           transform.Format
		want              string
	}{
		{"", "image/png", "", ""},
		{"*/*", "image/png", "", ""},
		{"image/*", "image/png", transform.JPEG, ""},
		{"image/jpg", "image/jpeg", transform.JPEG, ""},
		{"image/png text/plain", "text/plain", "", ""},
		{"image/*", "text/plain", transform.PNG, "mime type text/plain is not supported"},
		{"image/png", "image/png", transform.JPEG, "mime type image/jpeg is not supported"},
		{"image/*", "image/png", "", notAnImage},
	} {
		settings := access.Settings{AllowedMimeTypes: strings.Fields(c.allowed)}
		if got := messageOf(checkType(settings, c.declared, c.content)); got != c.want {
			t.Errorf("%+v gave %q", c, got)
		}
	}
}

const (
	blobPart = "--x\r\nContent-Disposition: form-data; name=\"\"\r\nContent-Type: image/png\r\n\r\n12345\r\n"
	formEnd  = "--x--\r\n"
)

func fieldPart(name, value string) string {
	return "--x\r\nContent-Disposition: form-data; name=" + name + "\r\n\r\n" + value + "\r\n"
}

func formOf(text string) *multipart.Reader { return multipart.NewReader(strings.NewReader(text), "x") }

func TestFieldsOnEitherSideOfTheFile(t *testing.T) {
	form := formOf(fieldPart("cacheControl", "60") + blobPart + fieldPart("metadata", `{"a":1}`) + formEnd)
	var o objects.Object
	var spool strings.Builder
	if err := readForm(form, &o, &spool, 5); err != nil || spool.String() != "12345" || o.Size != 5 {
		t.Fatalf("got %q of size %d, %v", spool.String(), o.Size, err)
	}
	if o.ContentType != "image/png" || o.CacheControl != "max-age=60" || string(o.User) != `{"a":1}` {
		t.Errorf("got %+v", o)
	}
}

func TestRefusedForms(t *testing.T) {
	elevenFields := strings.Repeat(fieldPart("a", "b"), 11)
	for _, c := range []struct {
		form  string
		limit int64
		want  string
	}{
		{blobPart + formEnd, 4, "The object exceeded the maximum allowed size"},
		{blobPart + blobPart + formEnd, 9, "the form has more than one file"},
		{fieldPart("a", "b") + formEnd, 9, "the form has no file"},
		{blobPart, 9, "the form is cut short"},
		{fieldPart("a", "b"), 9, `the field "a" is cut short, or over 1 MiB`},
		{elevenFields + blobPart + formEnd, 9, "the form is malformed, or has over 10 fields"},
	} {
		err := readForm(formOf(c.form), &objects.Object{}, &strings.Builder{}, c.limit)
		if messageOf(err) != c.want {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

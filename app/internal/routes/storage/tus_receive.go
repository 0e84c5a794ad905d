package storage

import (
	"errors"
	"io"
	"mime"
	"net/http"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/uploads"
	"github.com/refract/refract/transform"
)

// pieceBytes is the most that a crash loses of a body. A chunk of Supabase's 6 MiB is one piece.
const pieceBytes = 8 << 20

var errPastLength = tusRefusal(http.StatusRequestEntityTooLarge, "the body goes past the upload's length")

func (c *call) continueUpload(u uploads.Upload) error {
	offset, err := c.byteCount("Upload-Offset")
	if err != nil {
		return err
	}
	if offset != u.Offset() {
		return tusRefusal(http.StatusConflict, "Upload-Offset conflict: the upload is at %d", u.Offset())
	}
	wasDeferred := u.Length == uploads.Deferred
	if u.Length, err = c.lengthOf(u); err != nil {
		return err
	}
	settings, err := c.destination(c.bucket, c.key)
	if err != nil {
		return c.dropIfRefused(u, err)
	}
	if err := c.checkChunk(u, settings); err != nil {
		return err
	}
	if c.beforeBody {
		return errNeedsBody
	}
	if wasDeferred && u.Length != uploads.Deferred {
		if err := c.uploads.Declare(c, u); err != nil {
			return err
		}
	}
	if u, err = c.receiveChunk(u, settings); err != nil {
		return err
	}
	c.answerUpload(http.StatusNoContent, u)
	return nil
}

// lengthOf returns an upload's length, which the request may be the first to tell.
func (c *call) lengthOf(u uploads.Upload) (int64, error) {
	if c.header("Upload-Length") == "" {
		return u.Length, nil
	}
	length, err := c.byteCount("Upload-Length")
	isChanged := u.Length != uploads.Deferred && length != u.Length
	if err == nil && (isChanged || length < u.Offset()) {
		err = invalid("Upload-Length cannot change, or be less than what was sent")
	}
	return length, err
}

// roomIn returns how many more bytes an upload takes, and the refusal of any beyond.
func (c *call) roomIn(u uploads.Upload, settings access.Settings) (room int64, excess error) {
	if u.Length != uploads.Deferred {
		return u.Length - u.Offset(), errPastLength
	}
	limit := settings.SizeLimit(c.Settings.MaxUpload)
	return limit - u.Offset(), overLimit(limit)
}

func (c *call) bringsChunk() bool {
	mediaType, _, _ := mime.ParseMediaType(c.header("Content-Type"))
	return mediaType == tusChunkType
}

// checkChunk refuses what a request's headers already rule out.
func (c *call) checkChunk(u uploads.Upload, settings access.Settings) error {
	if limit := settings.SizeLimit(c.Settings.MaxUpload); u.Length > limit {
		return overLimit(limit)
	}
	const chunked = -1
	size := int64(c.ctx.Request.Header.ContentLength())
	// Some clients send even an empty creation in chunks, and without a type.
	hasBody := size > 0 || size == chunked && u.ID != ""
	if hasBody && !c.bringsChunk() {
		return tusRefusal(http.StatusUnsupportedMediaType, "Content-Type must be %s", tusChunkType)
	}
	if room, excess := c.roomIn(u, settings); max(size, 0) > room {
		return excess
	}
	return nil
}

// receiveChunk stores the request's body, or as much of it as arrives, and finishes the upload if that was all.
func (c *call) receiveChunk(u uploads.Upload, settings access.Settings) (_ uploads.Upload, err error) {
	body := c.Bodies().Open(c.ctx)
	for more := c.bringsChunk(); more; {
		if u, more, err = c.receivePiece(u, body, settings); err != nil {
			return u, err
		}
	}
	if body.Err != nil {
		return u, errCutShort
	}
	return c.finishIfWhole(u)
}

// receivePiece passes through a file, as the origin must be told a piece's length first.
func (c *call) receivePiece(
	u uploads.Upload, body *httpbody.Reader, settings access.Settings,
) (_ uploads.Upload, more bool, _ error) {
	file, err := httpbody.NewSpool(c.Settings.CacheDir)
	if err != nil {
		return u, false, err
	}
	defer file.Close()
	room, excess := c.roomIn(u, settings)
	wanted := int64(pieceBytes)
	if room <= wanted {
		// A byte more shows a body that is too long.
		wanted = room + 1
	}
	size, err := io.Copy(file, io.LimitReader(body, wanted))
	switch {
	case err != nil && !errors.Is(err, body.Err):
		return u, false, err
	case size > room:
		return u, false, excess
	case size == 0:
		return u, false, nil
	}
	if u.Offset() == 0 && size >= transform.SniffBytes {
		if err := checkStart(settings, u.Target.ContentType, file.Contents()); err != nil {
			return u, false, c.dropIfRefused(u, err)
		}
	}
	u, err = c.uploads.Append(c, u, file.Contents())
	return u, size == wanted && body.Err == nil, err
}

// checkStart spares a client the rest of a file that is not what it claims to be.
func checkStart(settings access.Settings, declared string, content *io.SectionReader) error {
	start, _, err := peek(content)
	if err != nil {
		return err
	}
	return checkType(settings, declared, transform.Sniff(start))
}

package storage

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/state/uploads"
	"github.com/refract/refract/origin"
)

func (c *call) createUpload(signed bool) error {
	if err := c.checkUploader(signed); err != nil {
		return err
	}
	u, err := c.announcedUpload()
	if err != nil {
		return err
	}
	who, err := c.uploader(signed)
	if err != nil {
		return err
	}
	u.Maker = who.maker
	u.Target.Owner = who.owner
	u.Target.Replace = who.replace
	settings, err := c.destination(c.bucket, c.key)
	if err != nil {
		return err
	}
	if err := c.checkNewUpload(u, settings); err != nil {
		return err
	}
	if c.beforeBody {
		return errNeedsBody
	}
	if u, err = c.uploads.Create(c, who.account, u); err != nil {
		return err
	}
	if u, err = c.receiveChunk(u, settings); err != nil {
		// The client never learns its address, so it cannot be resumed.
		_ = c.uploads.Terminate(c, u.ID)
		return err
	}
	c.answerUpload(http.StatusCreated, u)
	c.ctx.Response.Header.Set("Location", c.locationOf(u, signed))
	return nil
}

// locationOf is a bare path without a public URL, which is right whatever scheme a reverse proxy uses.
func (c *call) locationOf(u uploads.Upload, signed bool) string {
	route := tusRoute
	if signed {
		route += tusSigned
	}
	return c.Linker.PublicURL + route + "/" + u.ID
}

// announcedUpload reads the headers of a creation, and makes its object the call's.
func (c *call) announcedUpload() (u uploads.Upload, err error) {
	if c.header("Upload-Concat") != "" {
		return u, invalid("uploads cannot be concatenated, so send the file as one (parallelUploads: 1)")
	}
	if u.Length, err = c.announcedLength(); err != nil {
		return u, err
	}
	u.Metadata = c.header("Upload-Metadata")
	fields, err := parseUploadMetadata(u.Metadata)
	if err != nil {
		return u, err
	}
	c.bucket, c.key = fields["bucketName"], fields["objectName"]
	if c.bucket == "" || c.key == "" {
		return u, invalid("Upload-Metadata must have bucketName and objectName")
	}
	u.Target = uploads.Target{
		Bucket:      c.bucket,
		Key:         c.key,
		ContentType: cmp.Or(fields["contentType"], "application/octet-stream"),
		Robots:      c.header("x-robots-tag"),
		User:        validMetadata([]byte(fields["metadata"])),
	}
	maxAge := strings.TrimPrefix(fields["cacheControl"], "max-age=")
	if seconds, err := strconv.ParseUint(maxAge, 10, 63); err == nil {
		u.Target.CacheControl = fmt.Sprint("max-age=", seconds)
	}
	// The origin would say so only after the last byte.
	if strings.Contains("/"+c.key+"/", "//") {
		return u, fmt.Errorf("%w: no part of a key may be empty", origin.ErrInvalidName)
	}
	return u, origin.CheckName(c.bucket, c.key)
}

func (c *call) announcedLength() (int64, error) {
	switch deferred := c.header("Upload-Defer-Length"); {
	case deferred == "":
		return c.byteCount("Upload-Length")
	case deferred != "1" || c.header("Upload-Length") != "":
		return 0, invalid("Upload-Defer-Length must be 1, and come without Upload-Length")
	}
	return uploads.Deferred, nil
}

// parseUploadMetadata reads "name BASE64,name BASE64". The server's limit on headers bounds it.
func parseUploadMetadata(header string) (map[string]string, error) {
	fields := map[string]string{}
	if header == "" {
		return fields, nil
	}
	for pair := range strings.SplitSeq(header, ",") {
		name, encoded, _ := strings.Cut(strings.TrimSpace(pair), " ")
		if _, repeated := fields[name]; repeated || name == "" || !fitsInHeader(name) {
			return nil, invalid("the name %.40q in Upload-Metadata is empty, repeated or not short ASCII", name)
		}
		value, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
		if err != nil {
			return nil, invalid("the value of %.40q in Upload-Metadata is not Base64", name)
		}
		fields[name] = string(value)
	}
	return fields, nil
}

// checkNewUpload refuses, before the first byte, what the finish would refuse after the last.
func (c *call) checkNewUpload(u uploads.Upload, settings access.Settings) error {
	if err := c.checkChunk(u, settings); err != nil {
		return err
	}
	if err := checkHeaderValues(objectOf(u)); err != nil {
		return err
	}
	// An empty file may be a folder's placeholder, which has any type.
	if u.Length != 0 && !settings.Permits(u.Target.ContentType) {
		return badType("mime type " + u.Target.ContentType + " is not supported")
	}
	if u.Target.Replace {
		return nil
	}
	_, err := c.Objects.Stat(c, c.bucket, c.key)
	if err == nil {
		return duplicate("KeyAlreadyExists")
	}
	return origin.IgnoreNotFound(err)
}

package proxy

import (
	"bytes"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/valyala/fasthttp"
)

// failsPrecondition is asked before hasCurrentCopy, as in RFC 9110, section 13.2.2.
func failsPrecondition(request *fasthttp.RequestHeader, etag string, r *record) bool {
	if lines := request.PeekAll("If-Match"); len(lines) > 0 {
		return !listsETag(lines, etag, false)
	}
	since, valid := r.comparableDate(request.Peek("If-Unmodified-Since"))
	return valid && r.Modified.Unix() > since
}

func hasCurrentCopy(request *fasthttp.RequestHeader, etag string, r *record) bool {
	if lines := request.PeekAll("If-None-Match"); len(lines) > 0 {
		return listsETag(lines, etag, true)
	}
	since, valid := r.comparableDate(request.Peek("If-Modified-Since"))
	return valid && r.unchangedSince(since)
}

func listsETag(lines [][]byte, etag string, allowWeak bool) bool {
	for _, line := range lines {
		for candidate := range bytes.SplitSeq(line, []byte(",")) {
			candidate = bytes.TrimSpace(candidate)
			if allowWeak {
				candidate = bytes.TrimPrefix(candidate, []byte("W/"))
			}
			isOurs := etag != "" && string(candidate) == etag
			if isOurs || string(candidate) == "*" {
				return true
			}
		}
	}
	return false
}

// comparableDate returns a header's date in Unix seconds, if it and the record have one.
func (r *record) comparableDate(header []byte) (date int64, valid bool) {
	if len(header) == 0 || r.Modified.IsZero() {
		return 0, false
	}
	parsed, err := http.ParseTime(string(header))
	return parsed.Unix(), err == nil
}

// unchangedSince allows for a file that was replaced by one with an older date:
// a date between its own and its first sighting may be that of the one before.
func (r *record) unchangedSince(date int64) bool {
	return date == r.Modified.Unix() || date > later(r.Modified, r.Seen).Unix()
}

type byteRange struct{ offset, length int64 }

// selectRange returns the bytes to send, and 200, 206 or 416. As the RFC
// allows, it ignores a Range that is malformed or has several parts.
func selectRange(request *fasthttp.RequestHeader, etag, lastModified string, size int64) (byteRange, int) {
	whole := byteRange{0, size}
	asked := request.Peek("Range")
	if len(asked) == 0 || !request.IsGet() {
		return whole, http.StatusOK
	}
	condition := string(request.Peek("If-Range"))
	if condition != "" && condition != etag && condition != lastModified {
		return whole, http.StatusOK
	}
	spec, inBytes := strings.CutPrefix(strings.ToLower(string(asked)), "bytes=")
	firstText, lastText, dashed := strings.Cut(strings.TrimSpace(spec), "-")
	first, hasFirst := position(firstText)
	last, hasLast := position(lastText)
	switch {
	case !inBytes || !dashed:
		return whole, http.StatusOK
	case firstText == "" && hasLast:
		first, last = max(0, size-last), size-1
	case hasFirst && lastText == "":
		last = size - 1
	case !hasFirst || !hasLast || last < first:
		return whole, http.StatusOK
	}
	if first >= size {
		return byteRange{}, http.StatusRequestedRangeNotSatisfiable
	}
	return byteRange{first, min(last, size-1) - first + 1}, http.StatusPartialContent
}

// position saturates, as a number past any file's end is still a valid one.
func position(digits string) (int64, bool) {
	n, err := strconv.ParseUint(digits, 10, 63)
	saturated := errors.Is(err, strconv.ErrRange) && strings.Trim(digits, "0123456789") == ""
	return int64(n), err == nil || saturated
}

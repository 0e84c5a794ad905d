package proxy

import (
	"bytes"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/valyala/fasthttp"
)

// checkConditions returns 200, 304 or 412, in the order of RFC 9110, section 13.2.2.
func checkConditions(request *fasthttp.RequestHeader, etag string, modified time.Time) int {
	if lines := request.PeekAll("If-Match"); len(lines) > 0 {
		if !listsETag(lines, etag, false) {
			return http.StatusPreconditionFailed
		}
	} else if changed, known := changedSince(request.Peek("If-Unmodified-Since"), modified); known && changed {
		return http.StatusPreconditionFailed
	}
	if lines := request.PeekAll("If-None-Match"); len(lines) > 0 {
		if listsETag(lines, etag, true) {
			return http.StatusNotModified
		}
	} else if changed, known := changedSince(request.Peek("If-Modified-Since"), modified); known && !changed {
		return http.StatusNotModified
	}
	return http.StatusOK
}

func listsETag(lines [][]byte, etag string, allowWeak bool) bool {
	for _, line := range lines {
		for candidate := range bytes.SplitSeq(line, []byte(",")) {
			if candidate = bytes.TrimSpace(candidate); allowWeak {
				candidate = bytes.TrimPrefix(candidate, []byte("W/"))
			}
			if string(candidate) == "*" || etag != "" && string(candidate) == etag {
				return true
			}
		}
	}
	return false
}

func changedSince(date []byte, modified time.Time) (changed, known bool) {
	if len(date) == 0 || modified.IsZero() {
		return false, false
	}
	since, err := http.ParseTime(string(date))
	return modified.Unix() > since.Unix(), err == nil
}

type byteRange struct{ offset, length int64 }

// selectRange returns the bytes to send, and 200, 206 or 416. As the RFC
// allows, it ignores a Range that is malformed or has several parts.
func selectRange(request *fasthttp.RequestHeader, etag, lastModified string, size int64) (byteRange, int) {
	whole, asked := byteRange{0, size}, request.Peek("Range")
	if len(asked) == 0 || !request.IsGet() {
		return whole, http.StatusOK
	}
	if condition := string(request.Peek("If-Range")); condition != "" && condition != etag && condition != lastModified {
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
	return int64(n), err == nil || errors.Is(err, strconv.ErrRange) && strings.Trim(digits, "0123456789") == ""
}

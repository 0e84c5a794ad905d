package origin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/refract/refract/internal/query"
)

// web reads BASE/{bucket}/{key} from a web server.
type web struct {
	base    string
	client  *http.Client
	timeout time.Duration
}

// datePrefix marks a version that is a date, from a server without ETags.
const datePrefix = "date:"

func openWeb(base *url.URL, options Options) Store {
	const maxRedirects = 5
	sameHost := func(next *http.Request, earlier []*http.Request) error {
		if next.URL.Host != base.Host || next.URL.Scheme != base.Scheme || len(earlier) > maxRedirects {
			return errors.New("refused a redirect that leaves the origin's host or does not end")
		}
		return nil
	}
	return &web{
		base:    strings.TrimRight(base.String(), "/") + "/",
		client:  &http.Client{Transport: newTransport(), CheckRedirect: sameHost},
		timeout: options.Timeout,
	}
}

func (w *web) Get(ctx context.Context, bucket, key string, options GetOptions) (Object, io.ReadCloser, error) {
	if err := CheckName(bucket, key); err != nil {
		return Object{}, nil, err
	}
	return watched(ctx, w.timeout, func(ctx context.Context) (Object, io.ReadCloser, error) {
		// Escaping everything leaves no "+" or ";" for a server to read as syntax.
		address := w.base + query.EscapePath(bucket+"/"+key)
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
		if err != nil {
			return Object{}, nil, err
		}
		request.Header.Set("User-Agent", "refract")
		if date, dated := strings.CutPrefix(options.UnlessVersion, datePrefix); dated {
			request.Header.Set("If-Modified-Since", date)
		} else if options.UnlessVersion != "" {
			request.Header.Set("If-None-Match", options.UnlessVersion)
		}
		if options.Length > 0 {
			request.Header.Set("Range", options.rangeHeader())
		}
		response, err := w.client.Do(request)
		if err != nil {
			return Object{}, nil, err
		}
		object, body, err := readResponse(response, options)
		if err != nil {
			_ = response.Body.Close()
		}
		return object, body, err
	})
}

func readResponse(response *http.Response, options GetOptions) (Object, io.ReadCloser, error) {
	version := response.Header.Get("ETag")
	if date := response.Header.Get("Last-Modified"); version == "" && date != "" {
		version = datePrefix + date
	}
	object := describe(response.Header, response.ContentLength, version)
	switch status := response.StatusCode; {
	case status == http.StatusOK && options.Length > 0:
		_, err := io.CopyN(io.Discard, response.Body, options.Offset)
		return object, &exactBody{response.Body, options.Length, nil}, err
	case status == http.StatusOK, status == http.StatusPartialContent && options.Length > 0:
		return object, response.Body, nil
	case status == http.StatusNotModified && options.UnlessVersion != "":
		return Object{}, nil, ErrNotModified
	// Sites on S3 say 403 for a missing key, and a withdrawn object must not be served stale.
	case status == http.StatusNotFound, status == http.StatusGone, status == http.StatusForbidden,
		status == http.StatusBadRequest && isSupabaseNotFound(response.Body):
		return Object{}, nil, ErrNotFound
	}
	return Object{}, nil, fmt.Errorf("the web origin answered %d", response.StatusCode)
}

// isSupabaseNotFound reads the status that Supabase Storage keeps in the body of a 400.
func isSupabaseNotFound(body io.Reader) bool {
	var refusal struct{ StatusCode string }
	err := json.NewDecoder(io.LimitReader(body, 4096)).Decode(&refusal)
	return err == nil && refusal.StatusCode == strconv.Itoa(http.StatusNotFound)
}

// Ping takes any answer but a server error: the base itself is rarely a page.
func (w *web) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, w.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodHead, w.base, http.NoBody)
	if err != nil {
		return err
	}
	response, err := w.client.Transport.RoundTrip(request)
	if err != nil {
		return err
	}
	_ = response.Body.Close()
	if response.StatusCode >= http.StatusInternalServerError {
		return fmt.Errorf("the web origin answered %d", response.StatusCode)
	}
	return nil
}

// Close drops idle connections.
func (w *web) Close() error {
	w.client.CloseIdleConnections()
	return nil
}

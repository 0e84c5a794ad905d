package origin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/refract/refract/internal/capability"
	"github.com/refract/refract/internal/query"
)

// web reads BASE/{bucket}/{key} from a web server, or BASE/{key} if that is one bucket.
type web struct {
	base      string
	oneBucket bool
	header    http.Header
	client    *http.Client
	timeout   time.Duration
}

// datePrefix marks a version that is a date, from a server without ETags.
const datePrefix = "date:"

func openWeb(base *url.URL, options Options) Store {
	const maxRedirects = 5
	sameHost := func(next *http.Request, earlier []*http.Request) error {
		if next.URL.Host != base.Host || next.URL.Scheme != base.Scheme || len(earlier) > maxRedirects {
			return errors.New("refused a redirect that leaves the origin's host or does not end")
		}
		// The rest of the site may belong to another bucket, or to none.
		inside := strings.HasPrefix(path.Clean(next.URL.Path), strings.TrimRight(base.Path, "/")+"/")
		if options.OneBucket && !inside {
			return errors.New("refused a redirect that leaves the bucket's base")
		}
		return nil
	}
	w := &web{
		base:      strings.TrimRight(base.String(), "/") + "/",
		oneBucket: options.OneBucket,
		client:    &http.Client{Transport: newConnections(), CheckRedirect: sameHost},
		timeout:   options.Timeout,
	}
	if options.Header != nil {
		w.header = options.Header.Clone()
	}
	return w
}

func (w *web) newRequest(ctx context.Context, method, name string) (*http.Request, error) {
	// Escaping everything leaves no "+" or ";" for a server to read as syntax.
	request, err := http.NewRequestWithContext(ctx, method, w.base+query.EscapePath(name), http.NoBody)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "refract")
	maps.Copy(request.Header, w.header)
	request.Host = w.header.Get("Host")
	return request, nil
}

func (w *web) Get(
	ctx context.Context, bucket, key string, options GetOptions,
) (object Object, body io.ReadCloser, err error) {
	if err := CheckName(bucket, key); err != nil {
		return Object{}, nil, err
	}
	if !w.oneBucket {
		key = bucket + "/" + key
	}
	err = retryWhileBusy(ctx, func() error {
		object, body, err = withIdleTimeout(ctx, w.timeout, func(ctx context.Context) (Object, io.ReadCloser, error) {
			return w.read(ctx, key, options)
		})
		return err
	})
	return object, body, err
}

func (w *web) read(ctx context.Context, name string, options GetOptions) (Object, io.ReadCloser, error) {
	request, err := w.newRequest(ctx, http.MethodGet, name)
	if err != nil {
		return Object{}, nil, err
	}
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
	object, body, err := w.readResponse(response, options)
	if err != nil {
		_ = response.Body.Close()
	}
	return object, body, err
}

func (w *web) readResponse(response *http.Response, options GetOptions) (Object, io.ReadCloser, error) {
	version := response.Header.Get("ETag")
	if date := response.Header.Get("Last-Modified"); version == "" && date != "" {
		version = datePrefix + date
	}
	object := describe(response.Header, response.ContentLength, version)
	object.NoStore = forbidsStoring(object.CacheControl)
	switch status := response.StatusCode; {
	case status == http.StatusOK && options.Length > 0:
		_, err := io.CopyN(io.Discard, response.Body, options.Offset)
		return object, &exactBody{response.Body, options.Length, nil}, err
	case status == http.StatusOK, status == http.StatusPartialContent && options.Length > 0:
		return object, response.Body, nil
	case status == http.StatusNotModified && options.UnlessVersion != "":
		return Object{Size: -1, CacheControl: object.CacheControl, NoStore: object.NoStore}, nil, ErrNotModified
	}
	return Object{}, nil, w.classify(response)
}

func forbidsStoring(cacheControl string) bool {
	for directive := range strings.SplitSeq(cacheControl, ",") {
		if strings.EqualFold(strings.TrimSpace(directive), "no-store") {
			return true
		}
	}
	return false
}

func (w *web) classify(response *http.Response) error {
	status := response.StatusCode
	answered := fmt.Errorf("the web origin answered %d", status)
	switch {
	case status == http.StatusNotFound, status == http.StatusGone:
		return ErrNotFound
	case status == http.StatusBadRequest && isSupabaseNotFound(response.Body):
		return ErrNotFound
	// Sites on S3 say 403 for a missing key, and a withdrawn object must not be
	// served stale. But where we send headers, it may be those that are wrong.
	case status == http.StatusForbidden && (len(w.header) == 0 || isS3Refusal(response.Body)):
		return ErrNotFound
	case status == http.StatusForbidden, status == http.StatusUnauthorized:
		return fmt.Errorf("%w: %w; check its headers or password", ErrDenied, answered)
	case status == http.StatusTooManyRequests, status == http.StatusServiceUnavailable:
		return fmt.Errorf("%w: %w", ErrTryAgain, answered)
	}
	return answered
}

func isS3Refusal(body io.Reader) bool {
	text, _ := io.ReadAll(io.LimitReader(body, 4096))
	return strings.Contains(string(text), "<Code>AccessDenied</Code>")
}

// isSupabaseNotFound reads the status that Supabase Storage keeps in the body of a 400.
func isSupabaseNotFound(body io.Reader) bool {
	var refusal struct{ StatusCode string }
	err := json.NewDecoder(io.LimitReader(body, 4096)).Decode(&refusal)
	return err == nil && refusal.StatusCode == strconv.Itoa(http.StatusNotFound)
}

// Ping takes any answer but a server error: the base itself is rarely a page.
func (w *web) Ping(ctx context.Context) error {
	_, err := w.headBase(ctx)
	return err
}

// Capabilities is read by [capability.Of].
func (w *web) Capabilities() capability.Set { return capability.Set{InspectBase: w.inspectBase} }

func (w *web) inspectBase(ctx context.Context) (status int, noStore, isS3 bool) {
	response, _ := w.headBase(ctx)
	noStore = forbidsStoring(describe(response.Header, 0, "").CacheControl)
	return response.StatusCode, noStore, response.Header.Get("X-Amz-Request-Id") != ""
}

func (w *web) headBase(ctx context.Context) (head http.Response, _ error) {
	ctx, cancel := context.WithTimeout(ctx, w.timeout)
	defer cancel()
	request, err := w.newRequest(ctx, http.MethodHead, "")
	if err != nil {
		return head, err
	}
	client := *w.client
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := client.Do(request)
	if err != nil {
		return head, err
	}
	_ = response.Body.Close()
	if response.StatusCode >= http.StatusInternalServerError {
		err = fmt.Errorf("the web origin answered %d", response.StatusCode)
	}
	return *response, err
}

// Close drops idle connections.
func (w *web) Close() error {
	w.client.CloseIdleConnections()
	return nil
}

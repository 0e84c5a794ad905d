package main

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"
)

// webOrigin serves each image under any number of names, /files/NUMBER-FILE, and counts what it sends.
// No server under test can tell that two names have the same bytes, as each caches by name.
type webOrigin struct {
	base   string
	files  map[string][]byte
	sent   atomic.Int64
	server http.Server
}

// fillerName is an object of hitBytes that is no image. It fills a cache without a render.
const fillerName = "filler"

func (b *bench) startWebOrigin(ctx context.Context) (*webOrigin, error) {
	o := &webOrigin{files: map[string][]byte{fillerName: make([]byte, hitBytes)}}
	for _, name := range b.files {
		content, err := os.ReadFile(filepath.Join(b.origin(), name))
		if err != nil {
			return nil, err
		}
		o.files[name] = content
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	o.base = "http://" + listener.Addr().String()
	o.server = http.Server{Handler: o, ReadHeaderTimeout: time.Minute}
	go func() { _ = o.server.Serve(listener) }()
	return o, nil
}

func (o *webOrigin) close() { _ = o.server.Close() }

func numbered(number int, file string) string { return fmt.Sprint(number, "-", file) }

func (o *webOrigin) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, name, _ := strings.Cut(r.URL.Path, "-")
	content, found := o.files[name]
	if !found {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, len(content)))
	http.ServeContent(countingWriter{w, &o.sent}, r, name, time.Time{}, bytes.NewReader(content))
}

type countingWriter struct {
	http.ResponseWriter
	sent *atomic.Int64
}

func (w countingWriter) Write(p []byte) (int, error) {
	n, err := w.ResponseWriter.Write(p)
	w.sent.Add(int64(n))
	return n, err
}

package origin

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"go.uber.org/goleak"

	"github.com/refract/refract/internal/testkit/service"
)

func TestMain(m *testing.M) {
	// minio-go pauses after a retryable answer even if it makes no further attempt.
	firstPause, minio.DefaultRetryUnit = time.Millisecond, time.Millisecond
	goleak.VerifyTestMain(m, goleak.Cleanup(os.Exit), goleak.IgnoreAnyFunction("os/signal.loop"))
}

// backend is a store with a way to change its bucket "photos" from outside.
type backend struct {
	Store
	put    func(key string, content []byte)
	remove func(key string)
	stop   func()
	// faults is nil for a store that is not reached over a network.
	faults *service.FaultProxy
}

// setEnv hides the developer's own credentials, and sets the given NAME=VALUE pairs.
func setEnv(t *testing.T, env ...string) {
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if strings.HasPrefix(name, "AWS_") || strings.HasPrefix(name, "MINIO_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("HOME", t.TempDir())
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
}

func open(t *testing.T, location string) Store {
	t.Helper()
	setEnv(t, service.Credentials...)
	return openWith(t, location, Options{})
}

func openWith(t *testing.T, location string, options Options) Store {
	t.Helper()
	options.Timeout = time.Second
	store, err := Open(location, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if closer, ok := store.(io.Closer); ok {
			_ = closer.Close()
		}
		service.Client.CloseIdleConnections()
	})
	return store
}

func folderBackend(t *testing.T, dir string) backend {
	return backend{
		Store:  open(t, dir),
		put:    func(key string, content []byte) { service.WriteFile(t, dir, "photos/"+key, content) },
		remove: func(key string) { _ = os.Remove(filepath.Join(dir, "photos", key)) },
		stop:   func() { _ = os.RemoveAll(dir) },
	}
}

func minioBackend(t *testing.T) backend {
	server := service.StartMinIO(t, "photos")
	faults := service.StartFaultProxy(t, server.Address)
	return backend{
		Store:  open(t, "s3+http://"+faults.Address),
		faults: faults,
		stop:   server.Kill,
		put:    func(key string, content []byte) { server.Put(t, "photos", key, content) },
		remove: func(key string) { server.Remove(t, "photos", key) },
	}
}

// s3Backend is changed through a client of its own.
func s3Backend(t *testing.T, address string) backend {
	outside := open(t, "s3+http://"+address).(Writable)
	expectIs(t, "making the bucket", outside.MakeBucket(t.Context(), "photos"), nil)
	faults := service.StartFaultProxy(t, address)
	return backend{
		Store: open(t, "s3+http://"+faults.Address),
		stop:  func() { faults.Inject(service.Refuse) },
		put: func(key string, content []byte) {
			options := PutOptions{Size: int64(len(content))}
			expectIs(t, key, outside.Put(t.Context(), "photos", key, bytes.NewReader(content), options), nil)
		},
		remove: func(key string) { expectIs(t, key, outside.Delete(t.Context(), "photos", key), nil) },
	}
}

func nginxBackend(t *testing.T) backend {
	const config = "server { listen %s; location = /up { return 200; } location /base/ { alias %s/; } }"
	dir := t.TempDir()
	address := service.FreeAddress(t)
	b := folderBackend(t, dir)
	server := service.StartNginx(t, fmt.Sprintf(config, address, dir))
	server.AwaitHTTP(t, "http://"+address+"/up")
	b.faults = service.StartFaultProxy(t, address)
	b.stop = server.Kill
	b.Store = open(t, "http://"+b.faults.Address+"/base/")
	return b
}

func forEachBackend(t *testing.T, test func(*testing.T, backend)) {
	t.Run("folder", func(t *testing.T) { test(t, folderBackend(t, t.TempDir())) })
	t.Run("minio-with-faults", func(t *testing.T) { test(t, minioBackend(t)) })
	service.ForEachS3(t, func(t *testing.T, address string) {
		// Both contracts share the server, whose start takes longer than either.
		t.Run("writable", func(t *testing.T) { testWritable(t, open(t, "s3+http://"+address).(Writable)) })
		test(t, s3Backend(t, address))
	})
	t.Run("nginx", func(t *testing.T) { test(t, nginxBackend(t)) })
}

func read(t *testing.T, s Store, bucket, key string, options GetOptions) (Object, []byte, error) {
	object, body, err := s.Get(t.Context(), bucket, key, options)
	if err != nil {
		return object, nil, err
	}
	defer func() { _ = body.Close() }()
	content, err := io.ReadAll(body)
	return object, content, err
}

func expectContent(t *testing.T, s Store, bucket, key string, options GetOptions, want string) Object {
	t.Helper()
	object, content, err := read(t, s, bucket, key, options)
	if err != nil || string(content) != want {
		t.Errorf("%s/%s %+v: got %q, %v, want %q", bucket, key, options, content, err, want)
	}
	return object
}

func expectFailure(t *testing.T, s Store, bucket, key string, options GetOptions, want error) {
	t.Helper()
	if _, _, err := read(t, s, bucket, key, options); !errors.Is(err, want) {
		t.Errorf("%s/%s: got %v, want %v", bucket, key, err, want)
	}
}

func TestStoreContract(t *testing.T) {
	forEachBackend(t, func(t *testing.T, b backend) {
		if err := b.Ping(t.Context()); err != nil {
			t.Error(err)
		}
		for _, key := range []string{
			"a.jpg",
			"deep/er/b.png",
			"1 1.jpg",
			"a+b.jpg",
			"100%_%20.jpg",
			"#1?.jpg",
			"кот 猫.jpg",
			"~a;b=c&d'(e).jpg",
		} {
			b.put(key, []byte(key))
			expectContent(t, b, "photos", key, GetOptions{}, key)
		}
		b.put("empty", nil)
		expectContent(t, b, "photos", "empty", GetOptions{}, "")

		b.put("n", []byte("0123456789"))
		first := expectContent(t, b, "photos", "n", GetOptions{}, "0123456789")
		if first.Size != 10 || first.Version == "" || time.Since(first.Modified).Abs() > time.Hour {
			t.Errorf("got %+v", first)
		}
		part := expectContent(t, b, "photos", "n", GetOptions{Offset: 3, Length: 4}, "3456")
		if part.Size != 10 || part.Version != first.Version {
			t.Errorf("a range describes %+v", part)
		}
		expectFailure(t, b, "photos", "n", GetOptions{UnlessVersion: first.Version}, ErrNotModified)
		b.put("n", []byte("changed"))
		expectContent(t, b, "photos", "n", GetOptions{UnlessVersion: first.Version}, "changed")
		b.remove("n")
		expectFailure(t, b, "photos", "n", GetOptions{UnlessVersion: first.Version}, ErrNotFound)

		for _, name := range [][2]string{
			{"photos", "missing"},
			{"photos", "a.jpg/x"},
			{"photos", "deep/"},
			{"absent", "a.jpg"},
			{"No Such", "a.jpg"},
		} {
			expectFailure(t, b, name[0], name[1], GetOptions{}, ErrNotFound)
		}
		for _, name := range [][2]string{
			{"photos", ""},
			{"other", "../photos/a.jpg"},
			{"..", "x"},
			{"photos", "./a.jpg"},
			{"photos", `..\x`},
			{"photos", "a\x00"},
			{"photos", "\xff"},
		} {
			expectFailure(t, b, name[0], name[1], GetOptions{}, ErrInvalidName)
		}

		if b.faults != nil {
			b.put("large", bytes.Repeat([]byte("x"), 1<<20))
			for fault, want := range map[service.Fault]error{
				service.Stall:        ErrTimeout,
				service.StallMidBody: ErrTimeout,
				service.CutMidBody:   io.ErrUnexpectedEOF,
			} {
				b.faults.Inject(fault)
				expectFailure(t, b, "photos", "large", GetOptions{}, want)
			}
			b.faults.Inject(service.NoFault)
		}
		b.stop()
		_, _, err := read(t, b, "photos", "a.jpg", GetOptions{})
		if err == nil || errors.Is(err, ErrNotFound) || b.Ping(t.Context()) == nil {
			t.Errorf("an outage gave %v", err)
		}
	})
}

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/refract/refract/internal/query"
)

var dialects = map[string]string{
	"refract":   "/img/files/{file}?width={width}&height={height}&format={format}&quality={quality}",
	"imgproxy":  "/unsafe/rs:fill:{width}:{height}/q:{quality}/cb:{nonce}/plain/local:///{file}@{format}",
	"imaginary": "/resize?file={file}&width={width}&height={height}&type={format}&quality={quality}&nonce={nonce}",
}

var client = &http.Client{Timeout: time.Minute, Transport: &http.Transport{MaxIdleConnsPerHost: 64}}

// target is a server under load.
type target struct {
	name, base, template string
	pid                  int
	stop                 func()
}

func (t *target) url(file string, c testCase, quality string) string {
	return t.base + strings.NewReplacer("{file}", query.Escape(file), "{width}", strconv.Itoa(c.width), "{height}", strconv.Itoa(c.height),
		"{format}", c.format, "{quality}", quality, "{nonce}", strconv.FormatInt(time.Now().UnixNano(), 36)).Replace(t.template)
}

func get(ctx context.Context, address string) ([]byte, http.Header, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return nil, nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return nil, nil, fmt.Errorf("%s: %s: %.200s", address, response.Status, body)
	}
	return body, response.Header, err
}

func freeAddress(ctx context.Context) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// launch starts a server, and returns once it accepts connections.
func launch(ctx context.Context, name, address, program string, args ...string) (*target, error) {
	command := exec.CommandContext(ctx, program, args...)
	command.Stderr = os.Stderr
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	if err := command.Start(); err != nil {
		return nil, err
	}
	t := &target{name, "http://" + address, dialects["refract"], command.Process.Pid, func() {
		client.CloseIdleConnections()
		_ = command.Cancel()
		_ = command.Wait()
	}}
	for range 200 {
		if conn, err := new(net.Dialer).DialContext(ctx, "tcp", address); err == nil {
			return t, conn.Close()
		}
		time.Sleep(50 * time.Millisecond)
	}
	t.stop()
	return nil, fmt.Errorf("%s did not start", name)
}

func (b *bench) startRefract(ctx context.Context, name string, flags ...string) (*target, error) {
	address, err := freeAddress(ctx)
	if err != nil {
		return nil, err
	}
	args := append(strings.Fields("serve --public files --admin-listen 127.0.0.1:0 --log-level warn "+b.serveFlags),
		"--origin", b.images, "--listen", address, "--cache-dir", filepath.Join(b.scratch, name))
	return launch(ctx, name, address, b.binary, append(args, flags...)...)
}

func (b *bench) findPeer(ctx context.Context) (*target, error) {
	if b.peer == "" {
		return b.startRefract(ctx, "its general path", "--tuned-path=false")
	}
	address, err := url.Parse(b.peer)
	if err != nil || address.Hostname() != "localhost" && !net.ParseIP(address.Hostname()).IsLoopback() {
		return nil, errors.New("--peer must be a URL on loopback, as both servers must have the same machine")
	}
	peer := &target{b.dialect, strings.TrimRight(b.peer, "/"), dialects[b.dialect], b.peerPID, func() {}}
	if peer.template == "" {
		peer.name, peer.template = "the peer", b.dialect
	}
	if peer.pid == 0 {
		peer.pid = listenerOf(address.Port())
	}
	return peer, nil
}

// listenerOf finds the process that listens on a port, or 0.
func listenerOf(port string) (pid int) {
	number, _ := strconv.Atoi(port)
	sockets := map[string]bool{}
	for _, table := range []string{"/proc/net/tcp", "/proc/net/tcp6"} {
		text, _ := os.ReadFile(table)
		for line := range strings.Lines(string(text)) {
			const listening = "0A"
			if f := strings.Fields(line); len(f) > 9 && f[3] == listening && strings.HasSuffix(f[1], fmt.Sprintf(":%04X", number)) {
				sockets["socket:["+f[9]+"]"] = true
			}
		}
	}
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*")
	for _, descriptor := range descriptors {
		if link, _ := os.Readlink(descriptor); sockets[link] {
			_, _ = fmt.Sscanf(descriptor, "/proc/%d/", &pid)
			break
		}
	}
	return pid
}

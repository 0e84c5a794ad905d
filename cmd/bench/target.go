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
	"runtime"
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
	// admin is the URL of Refract's admin listener.
	admin string
	pid   int
	stop  func()
	// isForeign marks a server that the benchmark did not start.
	isForeign bool
}

func (t *target) url(file string, c testCase, quality string) string {
	placeholders := strings.NewReplacer(
		"{file}", query.Escape(file),
		"{width}", strconv.Itoa(c.width),
		"{height}", strconv.Itoa(c.height),
		"{format}", c.format,
		"{quality}", quality,
		"{nonce}", strconv.FormatInt(time.Now().UnixNano(), 36),
	)
	return t.base + placeholders.Replace(t.template)
}

func get(ctx context.Context, address string) ([]byte, http.Header, error) {
	return getAccepting(ctx, address, "*/*")
}

func getAccepting(ctx context.Context, address, accept string) ([]byte, http.Header, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return nil, nil, err
	}
	request.Header.Set("Accept", accept)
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
	t := &target{name: name, base: "http://" + address, template: dialects["refract"], pid: command.Process.Pid}
	t.stop = func() {
		client.CloseIdleConnections()
		_ = command.Cancel()
		_ = command.Wait()
	}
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
	admin, err := freeAddress(ctx)
	if err != nil {
		return nil, err
	}
	args := append(strings.Fields("serve --public files --log-level warn "+b.serveFlags),
		"--origin", b.origin(), "--listen", address, "--admin-listen", admin,
		"--cache-dir", filepath.Join(b.scratch, name))
	t, err := launch(ctx, name, address, b.binary, append(args, flags...)...)
	if err == nil {
		t.admin = "http://" + admin
	}
	return t, err
}

// metric returns one series of a Refract's metrics.
func (t *target) metric(ctx context.Context, series string) (value float64, _ error) {
	page, _, err := get(ctx, t.admin+"/metrics")
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(page), "\n"+series+" ")
	_, err = fmt.Sscan(rest, &value)
	return value, err
}

func (b *bench) findPeer(ctx context.Context) (*target, error) {
	if b.peer == "" {
		return b.startRefract(ctx, "its general path", "--tuned-path=false")
	}
	address, err := url.Parse(b.peer)
	if err != nil || !isLoopback(address.Hostname()) {
		return nil, errors.New("--peer must be a URL on loopback, as both servers must have the same machine")
	}
	peer := &target{
		name:      b.dialect,
		base:      strings.TrimRight(b.peer, "/"),
		template:  dialects[b.dialect],
		pid:       b.peerPID,
		stop:      func() {},
		isForeign: true,
	}
	if peer.template == "" {
		peer.name = "the peer"
		peer.template = b.dialect
	}
	if peer.pid == 0 {
		peer.pid = listenerOf(address.Port())
	}
	program, err := os.ReadFile(fmt.Sprintf("/proc/%d/comm", peer.pid))
	if err != nil && runtime.GOOS == "linux" {
		return nil, errors.New("the peer's process cannot be found, to measure it; give --peer-pid")
	}
	fmt.Printf("The peer is process %d, %s.\n", peer.pid, strings.TrimSpace(string(program)))
	return peer, nil
}

func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// listenerOf finds the process that listens on a port, or 0.
func listenerOf(port string) (pid int) {
	number, _ := strconv.Atoi(port)
	portSuffix := fmt.Sprintf(":%04X", number)
	sockets := map[string]bool{}
	for _, table := range []string{"/proc/net/tcp", "/proc/net/tcp6"} {
		text, _ := os.ReadFile(table)
		for line := range strings.Lines(string(text)) {
			const listening = "0A"
			fields := strings.Fields(line)
			if len(fields) <= 9 {
				continue
			}
			local, state, inode := fields[1], fields[3], fields[9]
			if state == listening && strings.HasSuffix(local, portSuffix) {
				sockets["socket:["+inode+"]"] = true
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

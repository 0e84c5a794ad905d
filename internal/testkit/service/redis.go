package service

import (
	"net"
	"testing"

	"github.com/redis/go-redis/v9"
)

// Redis is a real server that keeps nothing on disk.
type Redis struct {
	*Process
	Address string
	Client  *redis.Client
}

// StartRedis starts a server.
func StartRedis(t testing.TB) *Redis {
	t.Helper()
	r := &Redis{Address: FreeAddress(t)}
	r.Client = redis.NewClient(&redis.Options{Addr: r.Address})
	t.Cleanup(func() { _ = r.Client.Close() })
	r.Restart(t)
	return r
}

// Restart starts the server again after a Kill, with the same address and no data.
func (r *Redis) Restart(t testing.TB) {
	t.Helper()
	host, port, _ := net.SplitHostPort(r.Address)
	r.Process = startTool(t, nil, "redis-server", "--bind", host, "--port", port, "--save", "", "--dir", t.TempDir())
	Eventually(t, "Redis answers", func() bool { return r.Client.Ping(t.Context()).Err() == nil })
}

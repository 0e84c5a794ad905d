package main

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// nginxStatus is the header in which nginx says what its cache did.
const nginxStatus = "X-Cache-Status"

// nginxConfig is nginx at its best: a worker for each core, open files cached, no log, and
// one request to the upstream for each miss. An entry never expires, so it leaves only for lack of room.
const nginxConfig = `{user} daemon off; worker_processes auto; pid {name}.pid; error_log stderr; events {}
http {
  access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000; open_file_cache max=1000;
  client_body_temp_path t1; proxy_temp_path t2; fastcgi_temp_path t3; uwsgi_temp_path t4; scgi_temp_path t5;
  proxy_cache_path {name} levels=2 keys_zone=images:32m max_size={bytes} inactive=30d use_temp_path=off;
  upstream renderer { server {upstream}; keepalive 64; }
  server {
    listen {address};
    location / {
      proxy_pass http://renderer; proxy_http_version 1.1; proxy_set_header Connection "";
      proxy_cache images; proxy_cache_lock on; proxy_cache_valid 200 30d; proxy_ignore_headers Cache-Control Expires;
      add_header ` + nginxStatus + ` $upstream_cache_status;
    }
  }
}`

// startNginx caches an upstream's answers in a folder of the given name.
func (b *bench) startNginx(ctx context.Context, name string, upstream *target, cacheBytes int64) (*target, error) {
	address, err := freeAddress(ctx)
	if err != nil {
		return nil, err
	}
	user := ""
	if os.Geteuid() == 0 {
		user = "user root;"
	}
	text := strings.NewReplacer(
		"{user}", user,
		"{name}", name,
		"{bytes}", strconv.FormatInt(cacheBytes, 10),
		"{upstream}", strings.TrimPrefix(upstream.base, "http://"),
		"{address}", address,
	).Replace(nginxConfig)
	config := filepath.Join(b.scratch, name+".conf")
	if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
		return nil, err
	}
	return launch(ctx, "nginx", address, "nginx", "-e", "stderr", "-p", b.scratch, "-c", config)
}

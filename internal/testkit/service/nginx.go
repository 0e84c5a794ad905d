package service

import (
	"fmt"
	"os"
	"testing"
)

// StartNginx runs nginx with the given contents of its http block.
func StartNginx(t testing.TB, http string) *Process {
	t.Helper()
	dir := t.TempDir()
	config := "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}\n"
	if os.Geteuid() == 0 {
		config += "user root;\n"
	}
	config += "http { access_log off;\n"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		config += fmt.Sprintf("%s_temp_path %s;\n", kind, kind)
	}
	path := WriteFile(t, dir, "nginx.conf", []byte(config+http+"}"))
	return startTool(t, nil, "nginx", "-e", "stderr", "-p", dir, "-c", path)
}

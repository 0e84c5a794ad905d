package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/picture"
	"github.com/refract/refract/internal/testkit/service"
)

// offlineGo lets the go command use its caches, and no network.
func offlineGo(t *testing.T) []string {
	home, _ := os.UserHomeDir()
	values := strings.Fields(expectSuccess(t, append(os.Environ(), "HOME="+home), "go", "env", "GOMODCACHE", "GOCACHE"))
	return []string{"GOMODCACHE=" + values[0], "GOCACHE=" + values[1], "GOPROXY=file://" + values[0] + "/cache/download", "GOSUMDB=off", "GOFLAGS=-buildvcs=false", "CGO_CFLAGS_ALLOW=-Xpreprocessor"}
}

// expectWholeProduct runs an installed binary away from the checkout.
func expectWholeProduct(t *testing.T, installed string, env []string, flags ...string) {
	origin := folderWith(t, map[string][]byte{"photos/cat.jpg": picture.JPEG(t, picture.Quadrants(800, 600))})
	t.Chdir(t.TempDir())
	flags = append(flags, "--origin", origin, "--public", "photos", "--cache-dir", t.TempDir(), "--listen", "0", "--admin-listen", "0")
	s := &server{t: t, Process: service.Start(t, env, installed, append([]string{"serve"}, flags...)...)}
	s.awaitListening()
	picture.ExpectQuadrants(t, s.get("photos/cat.jpg?width=200").Image(t), 200, 150)
	expectMentions(t, string(service.Send(t, http.MethodGet, s.url+"/studio/", nil).Expect(t, 200).Body), "<title>")
	service.Send(t, http.MethodGet, s.url+"/studio/cropper.js", nil).Expect(t, 200)
	service.Send(t, http.MethodGet, s.admin+"/", nil).Expect(t, 200)
	if strings.Contains(s.Log(), "no face-cascade") {
		t.Error("the face detector's data was not found")
	}
}

func TestDebianPackage(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs Debian's tools")
	}
	service.Tool(t, "dpkg-shlibdeps")
	out, root := t.TempDir(), t.TempDir()
	expectSuccess(t, offlineGo(t), "../scripts/deb.sh", binary, "v1.2.3-4-gabcdef", out)
	packages, _ := filepath.Glob(out + "/refract_1.2.3+4+gabcdef_*.deb")
	if len(packages) != 1 {
		t.Fatalf("got %v", service.Files(out))
	}
	expectMentions(t, expectSuccess(t, nil, "dpkg-deb", "--field", packages[0], "Depends"), "libvips42", "(>= 8.14)", "libjpeg", "libwebp", "liblcms2")
	expectSuccess(t, nil, "dpkg-deb", "--extract", packages[0], root)

	// systemd-analyze wants the command to exist, and passes over a key that it does not know.
	unit := service.WriteFile(t, t.TempDir(), "refract.service", []byte(deployed(t, "systemd/refract.service", "=/usr/bin/", "="+root+"/usr/bin/")))
	if complaints := expectSuccess(t, nil, "systemd-analyze", "verify", unit); strings.Contains(complaints, "refract.service") {
		t.Error(complaints)
	}
	expectWholeProduct(t, root+"/usr/bin/refract", nil, "--config", root+"/etc/refract/refract.yaml")
}

func TestGoInstallFromGit(t *testing.T) {
	const module = "github.com/refract/refract"
	checkout, _ := filepath.Abs("..")
	if _, err := os.Stat(checkout + "/.git"); err != nil {
		t.Skip("needs a git checkout")
	}
	env := offlineGo(t)
	commit := strings.TrimSpace(expectSuccess(t, []string{"GIT_CONFIG_GLOBAL=" + service.WriteFile(t, t.TempDir(), "config", []byte("[safe]\ndirectory = *"))}, "git", "rev-parse", "HEAD"))
	bin := t.TempDir()
	gitConfig := service.WriteFile(t, bin, "config", []byte("[safe]\ndirectory = *\n[url \"file://"+checkout+"\"]\ninsteadOf = https://"+module+"\n"))
	expectSuccess(t, append(env, "GOBIN="+bin, "GONOPROXY="+module, "GIT_CONFIG_GLOBAL="+gitConfig, "GIT_ALLOW_PROTOCOL=file"), "go", "install", raceFlag, module+"/cmd/refract@"+commit)
	expectWholeProduct(t, bin+"/refract", env)
}

func TestContainerFilesNameRealSettings(t *testing.T) {
	help, _ := run(t, nil, "serve", "--help")
	for _, file := range []string{"../Dockerfile", "compose.yaml", "kubernetes/refract.yaml", "debian/environment"} {
		for _, found := range regexp.MustCompile(`REFRACT_(\w+)`).FindAllStringSubmatch(deployed(t, file), -1) {
			expectMentions(t, help, " --"+strings.ReplaceAll(strings.ToLower(found[1]), "_", "-")+" ")
		}
	}
}

func TestDoctor(t *testing.T) {
	store, redis, nobody := service.StartMinIO(t, "photos"), service.StartRedis(t), service.FreeAddress(t)
	healthy := []string{"doctor", "--origin", "s3+http://" + store.Address, "--public", "photos", "--cache-dir", t.TempDir() + "/new/cache", "--cache-disk", "1MiB",
		"--redis", "redis://" + redis.Address, "--shared-cache-bucket", sharedBucket}
	output, status := run(t, service.Credentials, healthy...)
	if expectMentions(t, output, "jpeg, png, webp, gif, avif, heic", "tiff, svg", "ok    origin", "ok    cache folder", "ok    redis", "ok    shared cache"); status != 0 || strings.Contains(output, "fonts") {
		t.Errorf("status %d:\n%s", status, output)
	}
	for _, c := range []struct{ env, flag, subject, remedy string }{
		{"A=", "--origin=s3+http://" + nobody, "origin", "that it is running"},
		{"AWS_SECRET_ACCESS_KEY=wrong", "--studio", "origin", "AWS_SECRET_ACCESS_KEY"},
		{"A=", "--public=phots", "buckets", "correct --public"},
		{"A=", "--cache-dir=" + service.WriteFile(t, t.TempDir(), "file", nil) + "/cache", "cache folder", "--cache-dir"},
		{"A=", "--redis=redis://:hush@" + nobody, "redis", "that it is running"},
	} {
		output, status := run(t, append(service.Credentials[:2:2], c.env), append(healthy, c.flag)...)
		if expectMentions(t, output, "FAIL  "+c.subject, c.remedy); status != 1 || strings.Contains(output, "hush") {
			t.Errorf("%s: status %d:\n%s", c.flag, status, output)
		}
	}
}

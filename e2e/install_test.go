package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// offlineGo lets the go command use its caches, and no network.
func offlineGo(t *testing.T) []string {
	home, _ := os.UserHomeDir()
	values := strings.Fields(expectSuccess(t, append(os.Environ(), "HOME="+home), "go", "env", "GOMODCACHE", "GOCACHE"))
	return []string{
		"GOMODCACHE=" + values[0],
		"GOCACHE=" + values[1],
		"GOPROXY=file://" + values[0] + "/cache/download",
		"GOSUMDB=off",
		"GOFLAGS=-buildvcs=false",
		"CGO_CFLAGS_ALLOW=-Xpreprocessor",
	}
}

// expectWholeProduct runs an installed binary away from the checkout.
func expectWholeProduct(t *testing.T, installed string, env []string, flags ...string) {
	origin := folderWith(t, map[string][]byte{"photos/cat.jpg": testimg.JPEG(t, testimg.Quadrants(800, 600))})
	flags = append(flags,
		"--origin", origin,
		"--public", "photos",
		"--cache-dir", t.TempDir(),
		"--listen", "0",
		"--admin-listen", "0")
	env = slices.Concat(serverEnv, env)
	elsewhere := []string{"-c", `cd "$0" && exec "$@"`, t.TempDir(), installed, "serve"}
	s := &server{t: t, Process: service.Start(t, env, "sh", append(elsewhere, flags...)...)}
	s.awaitListening()
	testimg.ExpectQuadrants(t, s.get("photos/cat.jpg?width=200").Image(t), 200, 150)
	expectMentions(t, string(service.Send(t, http.MethodGet, s.url+"/studio/", nil).Expect(t, 200).Body), "<title>")
	service.Send(t, http.MethodGet, s.url+"/studio/cropper.js", nil).Expect(t, 200)
	service.Send(t, http.MethodGet, s.admin+"/", nil).Expect(t, 200)
	if strings.Contains(s.Log(), "no face-cascade") {
		t.Error("the face detector's data was not found")
	}
}

func TestDebianPackage(t *testing.T) {
	t.Parallel()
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
	depends := expectSuccess(t, nil, "dpkg-deb", "--field", packages[0], "Depends")
	expectMentions(t, depends, "libvips42", "(>= 8.14)", "libjpeg", "libwebp", "liblcms2")
	expectSuccess(t, nil, "dpkg-deb", "--extract", packages[0], root)

	// systemd-analyze wants the command to exist, and ignores a key that it does not know.
	relocated := deployed(t, "systemd/refract.service", "=/usr/bin/", "="+root+"/usr/bin/")
	unit := service.WriteFile(t, t.TempDir(), "refract.service", []byte(relocated))
	complaints := expectSuccess(t, nil, "systemd-analyze", "verify", unit)
	if strings.Contains(complaints, "refract.service") {
		t.Error(complaints)
	}
	expectWholeProduct(t, root+"/usr/bin/refract", nil, "--config", root+"/etc/refract/refract.yaml")
}

func TestGoInstallFromGit(t *testing.T) {
	t.Parallel()
	const module = "github.com/refract/refract"
	checkout, _ := filepath.Abs("..")
	if _, err := os.Stat(checkout + "/.git"); err != nil {
		t.Skip("needs a git checkout")
	}
	env := offlineGo(t)
	const trustAll = "[safe]\ndirectory = *"
	trusting := service.WriteFile(t, t.TempDir(), "config", []byte(trustAll))
	commit := strings.TrimSpace(expectSuccess(t, []string{"GIT_CONFIG_GLOBAL=" + trusting}, "git", "rev-parse", "HEAD"))
	bin := t.TempDir()
	fromCheckout := "\n[url \"file://" + checkout + "\"]\ninsteadOf = https://" + module + "\n"
	gitConfig := service.WriteFile(t, bin, "config", []byte(trustAll+fromCheckout))
	installEnv := slices.Concat(env, []string{
		"GOBIN=" + bin,
		"GONOPROXY=" + module,
		"GIT_CONFIG_GLOBAL=" + gitConfig,
		"GIT_ALLOW_PROTOCOL=file",
	})
	// Each commit is a new version of the module, so none of its packages is in the build cache.
	const unoptimised = "-gcflags=" + module + "/...=-N -l -dwarf=false"
	expectSuccess(t, installEnv, "go", "install", unoptimised, "-ldflags=-w", module+"/cmd/refract@"+commit)
	expectWholeProduct(t, bin+"/refract", env)
}

func TestContainerFilesNameRealSettings(t *testing.T) {
	t.Parallel()
	help, _ := run(t, nil, "serve", "--help")
	for _, file := range []string{"../Dockerfile", "compose.yaml", "kubernetes/refract.yaml", "debian/environment"} {
		for _, found := range regexp.MustCompile(`REFRACT_(\w+)`).FindAllStringSubmatch(deployed(t, file), -1) {
			expectMentions(t, help, " --"+strings.ReplaceAll(strings.ToLower(found[1]), "_", "-")+" ")
		}
	}
}

func TestDoctor(t *testing.T) {
	t.Parallel()
	store := service.StartMinIO(t, "photos")
	redis := service.StartRedis(t)
	nobody := service.FreeAddress(t)
	healthy := []string{
		"doctor",
		"--origin", "s3+http://" + store.Address,
		"--public", "photos",
		"--cache-dir", t.TempDir() + "/new/cache",
		"--cache-disk", "1MiB",
		"--redis", "redis://" + redis.Address,
		"--shared-cache-bucket", sharedBucket,
	}
	output, status := run(t, service.Credentials, healthy...)
	expectMentions(t, output, "jpeg, png, webp, gif, avif, heic", "tiff, svg")
	expectMentions(t, output, "ok    origin", "ok    cache folder", "ok    redis", "ok    shared cache")
	if status != 0 || strings.Contains(output, "warn  fonts") {
		t.Errorf("status %d:\n%s", status, output)
	}
	notAFolder := service.WriteFile(t, t.TempDir(), "file", nil)
	for _, c := range []struct{ env, flag, subject, remedy string }{
		{"A=", "--origin=s3+http://" + nobody, "origin", "that it is running"},
		{"AWS_SECRET_ACCESS_KEY=wrong", "--studio", "origin", "AWS_SECRET_ACCESS_KEY"},
		{"A=", "--public=phots", "buckets", "correct --public"},
		{"A=", "--cache-dir=" + notAFolder + "/cache", "cache folder", "--cache-dir"},
		{"A=", "--redis=redis://:hush@" + nobody, "redis", "that it is running"},
	} {
		output, status := run(t, append(service.Credentials[:2:2], c.env), append(healthy, c.flag)...)
		expectMentions(t, output, "FAIL  "+c.subject, c.remedy)
		if status != 1 || strings.Contains(output, "hush") {
			t.Errorf("%s: status %d:\n%s", c.flag, status, output)
		}
	}
}

func TestDoctorOnABucketWhoseFolderIsMissing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	config := service.WriteFile(t, dir, "refract.yaml", []byte("buckets: {scans: {origin: "+dir+"/absent}}"))
	output, _ := run(t, nil, "doctor", "--config", config, "--cache-dir", t.TempDir())
	expectMentions(t, output, "FAIL  origin", "check that the path exists")
}

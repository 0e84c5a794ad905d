package e2e

import (
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func TestReleasedCommandsStillRun(t *testing.T) {
	t.Parallel()
	forEachRelease(t, func(t *testing.T, r release) {
		for _, line := range r.lines(t, "commands.txt") {
			command, flags, _ := strings.Cut(line, " ")
			// Given a folder, demo draws no samples.
			if output, status := run(t, nil, command, t.TempDir(), "--help"); status != 0 {
				t.Errorf("refract %s: %s", command, output)
			}
			if flags == "" {
				continue
			}
			// Unknown flags are all listed, and the last one keeps the command from doing anything.
			args := []string{command, t.TempDir()}
			for name := range strings.FieldsSeq(flags + " --no-such-flag") {
				args = append(args, name+"=1h")
			}
			if output, _ := run(t, nil, args...); strings.Count(output, "unknown flag") != 1 {
				t.Errorf("refract %s: %s", line, output)
			}
		}
	})
}

var (
	commandInHelp = regexp.MustCompile(`(?m)^  refract (\S+)(.*)`)
	flagInUsage   = regexp.MustCompile(`--[a-z-]+`)
	flagInHelp    = regexp.MustCompile(`(?m)^ +(?:-\w, )?--(\S+)(?: (\S+))?  .*?(?:\(default (.*)\))?$`)
)

func recordCommands(t *testing.T, r release) {
	help, _ := run(t, nil, "--help")
	var lines []string
	for _, found := range commandInHelp.FindAllStringSubmatch(help, -1) {
		words := append([]string{found[1]}, flagInUsage.FindAllString(found[2], -1)...)
		lines = append(lines, strings.Join(words, " "))
	}
	r.writeLines(t, "commands.txt", lines)
}

// serveFlag is a flag as the help shows it.
type serveFlag struct{ name, kind, initial string }

func serveFlags(t *testing.T) (flags []serveFlag) {
	help, _ := run(t, nil, "serve", "--help")
	for _, found := range flagInHelp.FindAllStringSubmatch(help, -1) {
		flags = append(flags, serveFlag{found[1], cmp.Or(found[2], "boolean"), found[3]})
	}
	return flags
}

// loadSettings runs a command that reads every setting, and opens nothing that they name.
func loadSettings(t *testing.T, env []string, flags ...string) (output string, status int) {
	t.Helper()
	return run(t, env, append([]string{"token", "--role=anon"}, flags...)...)
}

func TestReleasedFlagsAreStillAccepted(t *testing.T) {
	t.Parallel()
	forEachRelease(t, func(t *testing.T, r release) {
		kinds := map[string]string{}
		for _, f := range serveFlags(t) {
			kinds["--"+f.name] = f.kind
		}
		var args []string
		for _, line := range r.lines(t, "flags.txt") {
			name, rest, _ := strings.Cut(line, " ")
			kind, value, _ := strings.Cut(rest, " ")
			if kinds[name] != kind {
				t.Errorf("%s takes %q, want %q", name, kinds[name], kind)
			}
			args = append(args, name+"="+value)
		}
		if output, status := loadSettings(t, nil, args...); status != 0 {
			t.Error(output)
		}
	})
}

func TestReleasedConfigKeysStillLoad(t *testing.T) {
	t.Parallel()
	forEachRelease(t, func(t *testing.T, r release) {
		for _, name := range []string{"every-key.yaml", "example.yaml"} {
			output, status := loadSettings(t, nil, "--jwt-secret", secret, "--config", filepath.Join(r.dir, name))
			if status != 0 {
				t.Error(output)
			}
		}
	})
}

// How a variable is shown to be read.
const (
	// A bad value is refused under the variable's name.
	byRefusal = "refuses"
	// It takes any text, so only its flag can be seen. All flags get their variables by one rule.
	byFlag = "flag"
	// It is named in full in the binary, by Refract or by a library.
	byName = "named"
)

// badValue is wrong as a number, a word, a name, an address and a header.
const badValue = "\x01/:"

func variableOf(flag string) string {
	return "REFRACT_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

var foreignVariables = []string{
	"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_REGION", "AWS_DEFAULT_REGION",
	"MINIO_ROOT_USER", "MINIO_ROOT_PASSWORD", "MINIO_ACCESS_KEY", "MINIO_SECRET_KEY",
	"OTEL_SERVICE_NAME", "OTEL_RESOURCE_ATTRIBUTES", "GOMEMLIMIT",
	"AWS_PROFILE", "AWS_ROLE_ARN", "AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ENDPOINT_URL_STS",
	"AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI", "IMGPROXY_KEY", "IMGPROXY_SALT",
}

// variablesRead lists each variable with each way in which it is seen to be read.
func variablesRead(t *testing.T) (lines []string) {
	flags := serveFlags(t)
	var env []string
	for _, f := range flags {
		env = append(env, variableOf(f.name)+"="+badValue)
	}
	output, _ := loadSettings(t, env)
	for _, f := range flags {
		variable := variableOf(f.name)
		lines = append(lines, variable+" "+byFlag)
		if strings.Contains(output, variable+" ") {
			lines = append(lines, variable+" "+byRefusal)
		}
	}
	program, err := os.ReadFile(binary)
	stopOn(t, err)
	for _, variable := range foreignVariables {
		if bytes.Contains(program, []byte(variable)) {
			lines = append(lines, variable+" "+byName)
		}
	}
	return lines
}

func TestReleasedVariablesAreStillRead(t *testing.T) {
	t.Parallel()
	today := variablesRead(t)
	forEachRelease(t, func(t *testing.T, r release) { r.expectKept(t, "variables.txt", today) })
}

// sampleOf gives a flag's default, or else a value of its kind.
func sampleOf(t *testing.T, f serveFlag, target string) string {
	// These need more than a value of their kind: a provider needs the file's rules, and a manifest is read.
	if sample, isSpecial := map[string]string{
		"config":             filepath.Join(target, "every-key.yaml"),
		"graphql-operations": filepath.Join(target, "faultProxy-manifest.json"),
		"upgrade-formats":    "avif",
	}[f.name]; isSpecial {
		return sample
	}
	// A path's default is one of this machine.
	if f.initial != "" && f.kind != "path" {
		return f.initial
	}
	samples := map[string]string{
		"boolean":  "false",
		"bucket":   "sample",
		"duration": "1s",
		"list":     "127.0.0.1",
		"location": "sample",
		"number":   "1",
		"path":     os.DevNull,
		"query":    "prompt=consent",
		"size":     "1GiB",
		"text":     "sample",
		"url":      releaseURL,
	}
	if samples[f.kind] == "" {
		t.Errorf("sampleOf has no %s for --%s", f.kind, f.name)
	}
	return samples[f.kind]
}

// everySection has the keys that only the file can hold, and the keywords that they take.
const everySection = `presets:
  as-query: width=1600&height=600
  as-mapping: {width: 64, format: png}
buckets:
  "*":
    cache-control: public, max-age=300
    read: [anyone, authenticated, owner, org, "org:admin", service_role]
    list: authenticated
    write: owner
    delete: "org:admin"
    transforms: any
    widths: [64, 128]
    watermark: words
    render-on-upload: [as-query, avatar]
    fallback: missing.png
  archive: {origin: "s3+http://127.0.0.1:9", s3-region: eu-west-1, credentials-env: ARCHIVE}
  backup: {origin: "s3+http://127.0.0.1:9", s3-profile: backup}
  site: {origin: "http://127.0.0.1:9/assets", headers: {X-Key: sample}}
  bounded: {transforms: presets}
  closed: {transforms: signed}
watermarks:
  words: {text: Example, color: white, position: southeast, size: 0.25, opacity: 0.7}
  logo: {image: assets/logo.png}
overview-bonus:
  tools: 20
` + signInRules + everyDialect

// recordSettings takes the folder that the recording will be in, as some settings name its files.
func recordSettings(t *testing.T, r release, target, source string) {
	var flags []string
	var file strings.Builder
	for _, f := range serveFlags(t) {
		value := sampleOf(t, f, target)
		flags = append(flags, fmt.Sprintf("--%s %s %s", f.name, f.kind, value))
		if f.name != "config" {
			fmt.Fprintf(&file, "%s: %q\n", f.name, value)
		}
	}
	file.WriteString(everySection)
	r.writeLines(t, "flags.txt", flags)
	service.WriteFile(t, r.dir, "every-key.yaml", []byte(file.String()))
	expectEveryKey(t, file.String(), wordsOf(t, source, "config", "setting", "account", "dialect", "overview"))

	example, err := os.ReadFile(filepath.Join(source, "configs", "refract.yaml"))
	stopOn(t, err)
	comments := regexp.MustCompile(`(?m)^ *(#.*)?\n`)
	service.WriteFile(t, r.dir, "example.yaml", comments.ReplaceAll(example, nil))

	// A refusal says more than a flag does.
	read := variablesRead(t)
	strongest := slices.DeleteFunc(slices.Clone(read), func(line string) bool {
		variable, way, _ := strings.Cut(line, " ")
		return way == byFlag && slices.Contains(read, variable+" "+byRefusal)
	})
	r.writeLines(t, "variables.txt", strongest)
}

// expectEveryKey offers the release each word as a key, and checks that the file has those that it knows.
func expectEveryKey(t *testing.T, file string, words []string) {
	// A dialect's kind is given, and must not come twice.
	words = slices.DeleteFunc(words, func(word string) bool { return word == "kind" })
	for _, section := range []string{
		"{%s}", "buckets: {sample: {%s}}", "watermarks: {sample: {%s}}", "oidc-roles: [{%s}]",
		"dialects: [{kind: imgproxy, %s}]", "dialects: [{kind: imgix, %s}]", "dialects: [{kind: next, %s}]",
	} {
		offer := fmt.Sprintf(section, strings.Join(words, ": null, ")+": null")
		output, _ := loadSettings(t, nil, "--config", service.WriteFile(t, t.TempDir(), "offer.yaml", []byte(offer)))
		for _, word := range words {
			known := !strings.Contains(output, fmt.Sprintf("unknown key %q", word))
			// An underscore is another spelling of a hyphen.
			key := regexp.MustCompile(`(?m)(^|[ {])` + strings.ReplaceAll(word, "_", "-") + `:`)
			if known && !key.MatchString(file) {
				t.Errorf("everySection lacks the key %s", fmt.Sprintf(section, word))
			}
		}
	}
}

func TestReleasedMetricsAreStillScraped(t *testing.T) {
	t.Parallel()
	today := scrapeMetricNames(t)
	forEachRelease(t, func(t *testing.T, r release) { r.expectKept(t, "metrics.txt", today) })
}

var (
	metricFamily = regexp.MustCompile(`(?m)^# TYPE (refract_\S+) (\S+)\n(.*)`)
	metricLabel  = regexp.MustCompile(`[{,](\w+)="`)
)

// scrapeMetricNames lists the name, type and labels of each metric of a node that has every part turned on.
func scrapeMetricNames(t *testing.T) (lines []string) {
	f := &fleet{t: t, store: service.StartMinIO(t, "photos"), redis: service.StartRedis(t)}
	f.store.Put(t, "photos", "red.png", flat(t, testimg.Red))
	s := f.add(f.redis.Address, "--access-log", "--public=photos")
	// Some series begin with the first render.
	s.get("photos/red.png?width=10").Expect(t, 200)
	scraped := service.Send(t, http.MethodGet, s.admin+"/metrics", nil).Expect(t, 200).Body
	for _, family := range metricFamily.FindAllStringSubmatch(string(scraped), -1) {
		words := []string{family[1], family[2]}
		for _, label := range metricLabel.FindAllStringSubmatch(family[3], -1) {
			words = append(words, label[1])
		}
		lines = append(lines, strings.Join(words, " "))
	}
	return lines
}

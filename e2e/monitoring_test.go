package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func expectSuccess(t *testing.T, env []string, tool string, args ...string) string {
	t.Helper()
	process := service.Start(t, env, service.Tool(t, tool), args...)
	if process.AwaitEnd(t) != 0 {
		t.Fatalf("%s %v failed", tool, args)
	}
	return process.Log()
}

func TestAlertRules(t *testing.T) {
	t.Parallel()
	expectSuccess(t, nil, "promtool", "check", "config", "../deploy/prometheus/prometheus.yml")
	expectSuccess(t, nil, "promtool", "test", "rules", "../deploy/prometheus/alerts_test.yml")
}

func TestEveryPanelHasData(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	s := f.nodes[0]
	dir := t.TempDir()
	address := service.FreeAddress(t)
	alerts := deployed(t, "prometheus/alerts.yml")
	service.WriteFile(t, dir, "alerts.yml", []byte(alerts))
	adminAddress := strings.TrimPrefix(s.admin, "http://")
	config := deployed(t, "prometheus/prometheus.yml", "refract:9090", adminAddress, "15s", "1s")
	prometheus := service.Start(t, nil, service.Tool(t, "prometheus"),
		"--web.listen-address", address,
		"--storage.tsdb.path", filepath.Join(dir, "data"),
		"--config.file", service.WriteFile(t, dir, "prometheus.yml", []byte(config)))
	prometheus.AwaitHTTP(t, "http://"+address+"/-/ready")

	var dashboard struct {
		Panels []struct {
			Title, Type string
			Targets     []struct{ Expr string }
		}
	}
	filledIn := deployed(t, "grafana/dashboards/refract.json",
		"$instance", ".+",
		"$__rate_interval", "1m",
		"$__range", "1h")
	if err := json.Unmarshal([]byte(filledIn), &dashboard); err != nil {
		t.Fatal(err)
	}
	// An alert on a metric that does not exist would pass its own tests, and never fire.
	queries := regexp.MustCompile(`refract_\w+`).FindAllString(alerts, -1)
	for _, panel := range dashboard.Panels {
		if len(panel.Targets) == 0 && panel.Type != "row" {
			t.Errorf("%s has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	cat := testimg.JPEG(t, testimg.Quadrants(400, 300))
	round := 0
	for _, query := range queries {
		service.Eventually(t, query+" has a number", func() bool {
			round++
			name := fmt.Sprint("photos/", round%50, ".jpg")
			s.upload(name, cat)
			for range 2 {
				s.get(fmt.Sprint(name, "?width=", 20+round%300)).Expect(t, 200)
			}
			var answer struct {
				Data struct{ Result []struct{ Value [2]any } }
			}
			asking := "http://" + address + "/api/v1/query?query=" + url.QueryEscape(query)
			service.Send(t, http.MethodGet, asking, nil).Expect(t, 200).JSON(t, &answer)
			for _, series := range answer.Data.Result {
				if series.Value[1] != "NaN" {
					return true
				}
			}
			// Prometheus scrapes once a second, so more requests would not help.
			time.Sleep(200 * time.Millisecond)
			return false
		})
	}
}

func TestLivePage(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, map[string][]byte{"photos/cat.jpg": testimg.JPEG(t, testimg.Quadrants(1600, 1200))})
	start(t, dir).runNode("live.test.js")
}

package transform

import (
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/picture"
)

func costOf(t testing.TB, file []byte, query string) (*Job, time.Duration) {
	t.Helper()
	parser, _ := NewParser(nil, Limits{})
	options, err := parser.Parse(query)
	if err != nil {
		t.Fatal(err)
	}
	job, err := NewRenderer(Config{}).Prepare(file, options, nil)
	if err != nil {
		t.Fatal(err)
	}
	return job, job.Cost()
}

func TestCostFollowsThePlan(t *testing.T) {
	file := picture.JPEG(t, picture.Quadrants(400, 300))
	var before time.Duration
	for _, query := range []string{
		"w=100", "w=2000&enlarge=1", "w=2000&enlarge=1&rotation=3&format=jpeg", "w=5000&enlarge=1&format=avif",
	} {
		_, cost := costOf(t, file, query)
		if cost <= before {
			t.Errorf("%s is estimated at %v, and a lesser plan at %v", query, cost, before)
		}
		before = cost
	}
}

// BenchmarkCostEstimate reports a render's time as a multiple of its estimate, which should be 1 or more.
func BenchmarkCostEstimate(b *testing.B) {
	measure := func(name string, file []byte, query string) {
		b.Run(name, func(b *testing.B) {
			var estimated time.Duration
			for b.Loop() {
				job, cost := costOf(b, file, query)
				estimated += cost
				if _, err := job.Run(); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(b.Elapsed().Seconds()/estimated.Seconds(), "×-estimate")
		})
	}
	// An enlarged photo is smoother than any that a camera takes.
	easy := render(b, corpus.Files(b, "photos")[0].Bytes(b), "w=1000&format=jpeg").Bytes
	for _, query := range []string{
		"format=jpeg", "format=png", "format=webp", "format=avif", "format=gif",
		"format=jpeg&rotation=3", "format=jpeg&blur=2", "format=jpeg&sharpen=1",
	} {
		measure(query, easy, "w=3000&enlarge=1&"+query)
	}
	for _, format := range []string{"jpeg", "png", "webp", "avif", "gif"} {
		measure("from "+format, render(b, easy, "w=3000&enlarge=1&format="+format).Bytes, "w=100&format=jpeg")
	}
	measure("from heic", corpus.Find(b, "iphone.heic"), "w=100&format=jpeg")
}

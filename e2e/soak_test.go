package e2e

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"image"
	"image/color"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/proctree"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

var soakFor = flag.Duration("soak", 0, "run the soak test for this long")

const (
	soakCacheMiB = 64
	soakClients  = 8
	// soakRequests bounds each client, whatever the duration.
	soakRequests = 2_000_000
)

// subject is an object that alternates between two images.
type subject struct {
	key      string
	size     image.Point
	colours  [2]color.NRGBA
	versions [2][]byte
	// state counts up before and after each overwrite with its purge, so it is
	// odd while either version may show.
	state atomic.Int64
}

func drawSubjects(t *testing.T) (subjects []*subject) {
	sizes := []image.Point{{4000, 3000}, {3000, 2000}, {1600, 1200}, {1200, 1600}}
	for i := range 16 {
		s := &subject{key: fmt.Sprint("photo", i), size: sizes[i%4]}
		for version := range s.versions {
			c := color.NRGBA{uint8(40 + i%4*55), uint8(40 + i/4*55), uint8(50 + 150*version), 255}
			grain := testimg.Noise(s.size.X/8, s.size.Y/8, uint32(i))
			m := testimg.Draw(s.size.X, s.size.Y, func(x, y int) color.NRGBA {
				g := grain.NRGBAAt(x/8, y/8).R / 8
				return color.NRGBA{c.R + g - 16, c.G + g - 16, c.B + g - 16, 255}
			})
			s.colours[version] = c
			if i%4 == 3 {
				s.versions[version] = testimg.PNG(t, m)
			} else {
				s.versions[version] = testimg.JPEG(t, m)
			}
		}
		subjects = append(subjects, s)
	}
	return subjects
}

type soak struct {
	*server
	subjects []*subject
	mutex    sync.Mutex
	counts   map[string]int
}

func (s *soak) count(what string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.counts[what]++
}

func TestSoak(t *testing.T) {
	if *soakFor == 0 {
		t.Skip("run it with make soak")
	}
	store := service.StartMinIO(t, "photos")
	faultProxy := service.StartFaultProxy(t, store.Address)
	s := &soak{subjects: drawSubjects(t), counts: map[string]int{}}
	for _, subject := range s.subjects {
		store.Put(t, "photos", subject.key, subject.versions[0])
	}
	s.server = startWith(t, defaultsEnv, "s3+http://"+faultProxy.Address,
		"--cache-memory", fmt.Sprint(soakCacheMiB, "MiB"),
		"--cache-disk", "256MiB",
		"--revalidate-after", "5s",
		"--origin-timeout", "1s",
		"--worker-memory", "128MiB")

	running, stop := context.WithTimeout(t.Context(), *soakFor)
	defer stop()
	var group sync.WaitGroup
	for client := range soakClients {
		group.Go(func() {
			random := rand.New(rand.NewPCG(1, uint64(client)))
			for n := 0; n < soakRequests && running.Err() == nil && !t.Failed(); n++ {
				s.request(random)
			}
		})
	}
	var memory []int64
	group.Go(func() {
		for running.Err() == nil {
			memory = append(memory, proctree.Memory(s.Process.Process.Pid)>>20)
			time.Sleep(250 * time.Millisecond)
		}
	})
	random := rand.New(rand.NewPCG(2, 0))
	for running.Err() == nil && !t.Failed() {
		s.injectFault(random, store, faultProxy)
		time.Sleep(2 * time.Second)
	}
	stop()
	group.Wait()

	middle := mean(memory[len(memory)/3 : len(memory)*2/3])
	last := mean(memory[len(memory)*2/3:])
	t.Logf("answers and faults: %v", s.counts)
	t.Logf("memory in MiB: middle third %.0f, last third %.0f, peak %d, with a cache of %d",
		middle, last, slices.Max(memory), soakCacheMiB)
	if last > 1.1*middle || slices.Max(memory) > soakCacheMiB+400 {
		t.Error("memory is not level, or over its bound")
	}
}

func mean(values []int64) (mean float64) {
	for _, v := range values {
		mean += float64(v) / float64(len(values))
	}
	return mean
}

func (s *soak) injectFault(random *rand.Rand, store *service.MinIO, faultProxy *service.FaultProxy) {
	choice := random.IntN(12)
	switch {
	case choice < 4:
		s.count("network fault")
		faultProxy.Inject(service.Fault(choice + 1))
		time.Sleep(3 * time.Second)
		faultProxy.Inject(service.NoFault)
	case choice == 4:
		s.count("MinIO killed")
		store.Kill()
		time.Sleep(3 * time.Second)
		store.Restart(s.t)
	case choice == 5:
		// One worker is spared throughout, so that a leak in it would show.
		s.count("worker killed")
		_ = syscall.Kill(slices.Max(s.workers()), syscall.SIGKILL)
	default:
		s.count("overwrite and purge")
		subject := s.subjects[random.IntN(len(s.subjects))]
		state := subject.state.Add(1)
		store.Put(s.t, "photos", subject.key, subject.versions[(state+1)/2%2])
		service.Send(s.t, http.MethodPost, s.admin+"/purge?bucket=photos&key="+subject.key, nil).Expect(s.t, 200)
		subject.state.Add(1)
	}
}

// request asks for a popular variant, a new one or an original, and checks the body.
func (s *soak) request(random *rand.Rand) {
	subject := s.subjects[random.IntN(len(s.subjects))]
	width := 100 * (1 + random.IntN(3))
	query := ""
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	choice := random.IntN(100)
	switch {
	case choice < 70:
		query = fmt.Sprintf("?w=%d&format=%s", width, pick("jpeg", "webp"))
	case choice < 98:
		width = 50 + random.IntN(900)
		format := pick("jpeg", "webp", "webp", "png")
		effect := pick("", "", "rotation=3", "blur=1", "flip=h")
		query = fmt.Sprintf("?w=%d&format=%s&%s", width, format, effect)
	}
	before := subject.state.Load()
	response, err := s.try("photos/" + subject.key + query)
	allowed := []int64{before / 2 % 2}
	if before%2 == 1 || subject.state.Load() != before {
		allowed = []int64{0, 1}
	}
	s.count(fmt.Sprint(response.Status, " ", response.Header.Get("Cache-Status")))
	shows := func(version int64) bool { return subject.matches(s.t, version, response, query, width) }
	switch {
	case err != nil:
		s.t.Errorf("%s%s: %v", subject.key, query, err)
	case response.Status == http.StatusInternalServerError:
		s.t.Errorf("%s%s: %s", subject.key, query, response.Body)
	case response.Status > 500:
		response.ExpectError(s.t, response.Status, "")
	case !slices.ContainsFunc(allowed, shows):
		s.t.Errorf("%s%s: a wrong body with status %d", subject.key, query, response.Status)
	}
}

func (s *subject) matches(t *testing.T, version int64, response service.Response, query string, width int) bool {
	if query == "" {
		return bytes.Equal(response.Body, s.versions[version])
	}
	m := response.Image(t)
	for _, c := range testimg.QuadrantMeans(m) {
		if !testimg.Near(color.NRGBA{uint8(c[0]), uint8(c[1]), uint8(c[2]), 255}, s.colours[version]) {
			return false
		}
	}
	return m.Rect.Dx() == width
}

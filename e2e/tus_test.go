package e2e

import (
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func TestTusRefusesACreationAtOnce(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := startTus(t, dir, "--max-upload-bytes", "1MiB")
	limits := object{"file_size_limit": 1000, "allowed_mime_types": []string{"image/*"}}
	s.asService(http.MethodPut, "/storage/v1/bucket/homes", limits).Expect(t, 200)
	s.upload("homes/alice/taken", flat(t, testimg.Red))
	service.Send(t, http.MethodOptions, s.url+resumable+"/sign", nil).
		Expect(t, 204, "Tus-Version", "1.0.0", "Tus-Max-Size", "1048576", "Access-Control-Allow-Origin", "*")
	const name = "homes/alice/a"
	for _, c := range []struct {
		headers []string
		status  int
		mention string
	}{
		{creation(name, 5, "Tus-Resumable", "0.2.2"), 412, "Tus-Resumable"},
		{creation(name, 5, "Authorization", ""), 400, "authorization"},
		{creation(name, 5, "Authorization", "Bearer nonsense"), 403, "JWT"},
		{creation("homes/bob/a", 5), 403, "policy"},
		{creation("refract-system/uploads/a.json", 5), 403, "policy"},
		{creation("members/a", 5), 404, "Bucket not found"},
		{creation("homes/alice/taken", 5), 409, "already exists"},
		{creation("homes/alice/../bob/a", 5), 400, "Invalid key"},
		{creation("homes/alice//a", 5), 400, "Invalid key"},
		{creation("homes", 5), 400, "objectName"},
		{creation(name, 1001), 413, "Maximum size exceeded"},
		{creation(name, 5, "Upload-Length", strings.Repeat("9", 30)), 413, "Maximum size exceeded"},
		{creation(name, 1), 413, "past the upload's length"},
		{creation(name, -1), 400, "Upload-Length"},
		{creation(name, 5, "Upload-Defer-Length", "1"), 400, "Upload-Defer-Length"},
		{creation(name, 5, "Upload-Concat", "partial"), 400, "concatenated"},
		{creation(name, 5, "Upload-Metadata", "bucketName ?"), 400, "not Base64"},
		{creation(name, 5, "Upload-Metadata", "a,a"), 400, "repeated"},
		{creation(name, 5, "Upload-Metadata", uploadMetadata(name, "text/html")), 415, "text/html"},
		{creation(name, 5, "Upload-Metadata", uploadMetadata(name, "image/a\r\nb")), 400, "one line"},
		{creation(name, 5, "Content-Type", "image/png"), 415, chunkType},
		{creation(name, 2), 415, "not an image"},
	} {
		answer := s.tusAs(alice).send(http.MethodPost, resumable, []byte("ab"), c.headers...)
		expectTusRefusal(t, answer, c.status, c.mention)
	}
	unsigned := s.tusAs(alice).send(http.MethodPost, resumable+"/sign", nil, creation(name, 5)...)
	expectTusRefusal(t, unsigned, 400, "Missing x-signature header")
	if left := uploadFiles(dir); left != nil {
		t.Errorf("the refusals left %v", left)
	}
}

func TestTusRefusedChunkCostsNothingThatWasSent(t *testing.T) {
	t.Parallel()
	s := startTus(t, t.TempDir(), "--max-upload-bytes", "10")
	c := s.tusAs(alice)
	location := c.begin("homes/alice/a", 0, "Upload-Length", "", "Upload-Defer-Length", "1")
	c.patch(location, 0, []byte("abc")).Expect(t, 204, "Upload-Offset", "3")
	expectTusRefusal(t, c.patch(location, 2, []byte("x")), 409, "Upload-Offset conflict")
	expectTusRefusal(t, c.patch(location, -1, []byte("x")), 400, "Upload-Offset")
	expectTusRefusal(t, c.patch(location, 3, []byte("x"), "Content-Type", "text/plain"), 415, chunkType)
	expectTusRefusal(t, c.patch(location, 3, make([]byte, 8)), 413, "Maximum size exceeded")
	expectTusRefusal(t, c.patch(location, 3, nil, "Upload-Length", "11"), 413, "Maximum size exceeded")
	expectTusRefusal(t, c.patch(location, 3, nil, "Upload-Length", "2"), 400, "Upload-Length")
	c.head(location).Expect(t, 200, "Upload-Offset", "3", "Upload-Defer-Length", "1", "Cache-Control", "no-store",
		"Upload-Metadata", uploadMetadata("homes/alice/a", "image/png"))

	c.patch(location, 3, []byte("d"), "Upload-Length", "6").Expect(t, 204, "Upload-Offset", "4")
	expectTusRefusal(t, c.patch(location, 4, nil, "Upload-Length", "7"), 400, "cannot change")
	waiting := []string{"Upload-Offset", "4", "Expect", "100-continue", "Content-Length"}
	expectStatusLine(t, c.openPatch(location, append(waiting, "3")...), "413")
	expectStatusLine(t, c.openPatch(location, append(waiting, "2")...), "100")
	unannounced := c.openPatch(location, "Upload-Offset", "4", "Transfer-Encoding", "chunked")
	fmt.Fprint(unannounced, "3\r\nxyz\r\n0\r\n\r\n")
	expectStatusLine(t, unannounced, "413")

	c.patch(location, 4, []byte("ef")).Expect(t, 204, "Upload-Offset", "6", "Tus-Complete", "1")
	c.head(location).Expect(t, 200, "Upload-Offset", "6", "Upload-Length", "6")
	expectTusRefusal(t, c.send(http.MethodDelete, location, nil), 400, "finished")
	s.expectStored("homes/alice/a", []byte("abcdef"))
}

func TestTusChecksTheContent(t *testing.T) {
	t.Parallel()
	s := startTus(t, t.TempDir())
	c := s.tusAs(alice)
	allow := func(types ...string) {
		s.asService(http.MethodPut, "/storage/v1/bucket/homes", object{"allowed_mime_types": types}).Expect(t, 200)
	}
	allow("image/png")
	noImage := c.begin("homes/alice/a", 1<<20)
	expectTusRefusal(t, c.patch(noImage, 0, make([]byte, 100_000)), 415, "not an image")
	c.head(noImage).Expect(t, 404)

	red := flat(t, testimg.Red)
	outdated := c.begin("homes/alice/a", len(red))
	c.patch(outdated, 0, red[:3]).Expect(t, 204)
	allow("image/jpeg")
	expectTusRefusal(t, c.patch(outdated, 3, red[3:]), 415, "image/png is not supported")
	c.head(outdated).Expect(t, 404)
	expectRefusal(t, s.asService(http.MethodGet, objects+"homes/alice/a", nil), "NoSuchKey")
}

func TestTusUploadBelongsToItsCreator(t *testing.T) {
	t.Parallel()
	s := startTus(t, t.TempDir())
	s.makeBucket("teams", false)
	const name = "teams/acme/a"
	colleague, demoted := alice, alice
	colleague.subject = "carol"
	demoted.orgRole = "member"
	plain := s.tusAs(alice).begin(name, 2)
	signed := s.tusSignedBy(alice, name).begin(name, 2)
	for _, c := range []struct {
		caller   tusCaller
		location string
		status   int
	}{
		{s.tusAs(colleague), plain, 404},
		{s.tusAs(serviceRole), plain, 404},
		{s.tusAs(alice), strings.Replace(signed, "/sign", "", 1), 404},
		{s.tusAs(alice), resumable + "/..%2Fbuckets%2Fteams", 404},
		{s.tusSignedBy(colleague, name), signed, 404},
		{s.tusSignedBy(alice, name+"2"), signed, 400},
	} {
		c.caller.head(c.location).Expect(t, c.status)
		c.caller.patch(c.location, 0, []byte("no")).Expect(t, c.status)
		c.caller.send(http.MethodDelete, c.location, nil).Expect(t, c.status)
	}
	s.tusAs(demoted).patch(plain, 0, []byte("no")).Expect(t, 403)
	s.tusAs(alice).head(plain).Expect(t, 200, "Upload-Offset", "0")
	s.tusAs(demoted).send(http.MethodDelete, plain, nil).Expect(t, 204)
	s.tusSignedBy(alice, name).patch(signed, 0, []byte("ok")).Expect(t, 204)
	s.expectStored(name, []byte("ok"))
}

func TestTusBoundsWhatIsLeftUnfinished(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) {
		s := startTus(t, origin, "--max-unfinished-uploads", "2")
		c := s.tusAs(alice)
		first, second := c.begin("homes/alice/1", 1), c.begin("homes/alice/2", 1)
		third := c.send(http.MethodPost, resumable, nil, creation("homes/alice/3", 1)...)
		expectTusRefusal(t, third, 429, "max-unfinished-uploads")
		s.tusAs(serviceRole).begin("homes/alice/3", 1)
		c.patch(first, 0, []byte("a")).Expect(t, 204)
		c.begin("homes/alice/3", 1)
		c.send(http.MethodDelete, second, nil).Expect(t, 204)
		orphan := c.begin("homes/alice/4", 1)
		s.asService(http.MethodPost, "/storage/v1/bucket/homes/empty", nil).Expect(t, 200)
		s.asService(http.MethodDelete, "/storage/v1/bucket/homes", nil).Expect(t, 200)
		expectTusRefusal(t, c.patch(orphan, 0, []byte("a")), 404, "Bucket not found")
		c.head(orphan).Expect(t, 404)
	})
}

func TestTusCountsCallersWithoutANameByAddress(t *testing.T) {
	t.Parallel()
	s := startTus(t, t.TempDir(), "--max-unfinished-uploads", "1", "--trusted-proxies", "127.0.0.1")
	s.makeBucket("inbox", false)
	anon := user{role: "anon"}
	location := s.tusAs(anon).begin("inbox/a", 1, "X-Forwarded-For", "2001:db8::1")
	neighbour := creation("inbox/b", 1, "X-Forwarded-For", "2001:db8::2")
	s.tusAs(anon).send(http.MethodPost, resumable, nil, neighbour...).Expect(t, 429)
	s.tusSignedBy(anon, "inbox/b").send(http.MethodPost, resumable+"/sign", nil, neighbour...).Expect(t, 429)
	s.tusAs(anon).begin("inbox/b", 1, "X-Forwarded-For", "192.0.2.1")
	s.tusAs(anon).patch(location, 0, []byte("a"), "X-Forwarded-For", "192.0.2.2").Expect(t, 204)
}

func TestTusRemovesAnAbandonedUpload(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	c := startTus(t, dir, "--resumable-upload-life", "5s").tusAs(alice)
	created := c.send(http.MethodPost, resumable, []byte("ab"), creation("homes/alice/a", 5)...).Expect(t, 201)
	_, err := http.ParseTime(created.Header.Get("Upload-Expires"))
	stopOn(t, err)
	service.Eventually(t, "nothing is left", func() bool { return uploadFiles(dir) == nil })
	expectTusRefusal(t, c.patch(created.Header.Get("Location"), 2, []byte("cde")), 410, "expired")
}

func TestTusKeepsWhatArrivedBeforeACut(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) {
		s := startTus(t, origin)
		c := s.tusAs(alice)
		const third = 40_000
		content := testimg.Noise(300, 100, 1).Pix
		location := c.begin("homes/alice/a", len(content))
		cut := c.openPatch(location, "Upload-Offset", "0", "Content-Length", fmt.Sprint(len(content)))
		fmt.Fprintf(cut, "%s", content[:third])
		stopOn(t, cut.(*net.TCPConn).CloseWrite())
		expectStatusLine(t, cut, "409")
		c.head(location).Expect(t, 200, "Upload-Offset", fmt.Sprint(third))

		// A phone that changes networks leaves its connection open, and silent.
		silent := c.openPatch(location, "Upload-Offset", fmt.Sprint(third), "Transfer-Encoding", "chunked")
		fmt.Fprint(silent, "1\r\nx\r\n")
		c.patch(location, third, content[third:2*third]).Expect(t, 204)
		stopOn(t, silent.(*net.TCPConn).CloseWrite())
		expectStatusLine(t, silent, "409")
		c.patch(location, 2*third, content[2*third:]).Expect(t, 204)
		s.expectStored("homes/alice/a", content)
	})
}

func TestTusExactlyOneWinsOnTwoNodes(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) {
		nodes := []tusCaller{startTus(t, origin).tusAs(alice), startSecured(t, origin, policies).tusAs(alice)}
		locations := make([]string, 6)
		for i := range locations {
			locations[i] = nodes[0].begin("homes/alice/a", 1)
		}
		statuses := make([]int, len(locations))
		var group sync.WaitGroup
		for i, location := range locations {
			group.Go(func() { statuses[i] = nodes[i%2].patch(location, 0, []byte{byte(i)}).Status })
		}
		group.Wait()
		if !slices.Equal(slices.Sorted(slices.Values(statuses)), []int{204, 409, 409, 409, 409, 409}) {
			t.Fatalf("got %v", statuses)
		}
		winner := slices.Index(statuses, 204)
		nodes[1].expectStored("homes/alice/a", []byte{byte(winner)})
		// A full offset would tell a loser's client that it had won.
		nodes[0].head(locations[(winner+1)%len(locations)]).Expect(t, 404)
	})
}

func TestTusFinishesAfterAFailureOnEitherSideOfTheWrite(t *testing.T) {
	t.Parallel()
	simulator := service.StartSimulator(t, service.StartMinIO(t))
	s := startTus(t, "s3+http://"+simulator.Address)
	for key, refused := range map[string]string{"before": "/homes/", "after": "/refract-system/finished-uploads/"} {
		name := "homes/alice/" + key
		location := s.tusAs(alice).begin(name, 2)
		simulator.Set(service.Refusal(http.StatusForbidden, "AccessDenied").When("^PUT " + refused))
		s.tusAs(alice).patch(location, 0, []byte("ab")).Expect(t, 502)
		s.tusAs(alice).head(location).Expect(t, 423)
		s.Kill()
		simulator.Set()
		s.restart()
		s.tusAs(alice).head(location).Expect(t, 200, "Upload-Offset", "2", "Tus-Complete", "1")
		s.expectStored(name, []byte("ab"))
	}
}

func TestTusRepeatedFinishLeavesALaterWrite(t *testing.T) {
	t.Parallel()
	simulator := service.StartSimulator(t, service.StartMinIO(t))
	s := startTus(t, "s3+http://"+simulator.Address)
	const name = "homes/alice/a"
	location := s.tusAs(alice).begin(name, 3, "X-Upsert", "true")
	simulator.Set(service.Refusal(http.StatusForbidden, "AccessDenied").When("^PUT /refract-system/finished-uploads/"))
	s.tusAs(alice).patch(location, 0, []byte("old")).Expect(t, 502)
	simulator.Set()
	s.asService(http.MethodPut, objects+name, []byte("newer")).Expect(t, 200)
	s.tusAs(alice).head(location).Expect(t, 200, "Tus-Complete", "1")
	s.expectStored(name, []byte("newer"))
}

func TestTusDoesNotHoldAFileInMemory(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) {
		s := startTus(t, origin)
		large := testimg.Noise(4000, 3000, 1).Pix
		location := s.tusAs(alice).begin("homes/alice/a", len(large))
		before := s.metric("go_memstats_heap_sys_bytes")
		s.tusAs(alice).patch(location, 0, large).Expect(t, 204)
		if grown := s.metric("go_memstats_heap_sys_bytes") - before; grown > float64(len(large))/2 {
			t.Errorf("the heap grew by %.0f", grown)
		}
		s.expectStored("homes/alice/a", large)
	})
}

func TestTusLocationFollowsThePublicURL(t *testing.T) {
	t.Parallel()
	const public = "https://img.example.com/files"
	s := startTus(t, t.TempDir(), "--public-url", public+"/")
	path, isPublic := strings.CutPrefix(s.tusAs(alice).begin("homes/alice/a", 1), public)
	if !isPublic {
		t.Fatalf("the location is %s", path)
	}
	s.tusAs(alice).patch(path, 0, []byte("a")).Expect(t, 204)
}

func TestTusBehindNginx(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 3)
	send := startReverseProxy(t, f.nodes)
	c := f.nodes[0].tusAs(serviceRole)
	content := testimg.Noise(1000, 1000, 1).Pix
	half := len(content) / 2
	announced := c.headers(creation("photos/a", len(content))...)
	created, err := send(http.MethodPost, resumable, content[:half], announced...)
	stopOn(t, err)
	location := created.Expect(t, 201).Header.Get("Location")
	patched, err := send(http.MethodPatch, location, content[half:], c.headers("Upload-Offset", fmt.Sprint(half))...)
	stopOn(t, err)
	patched.Expect(t, 204, "Tus-Complete", "1")
	asked, err := send(http.MethodHead, location, nil, c.headers()...)
	stopOn(t, err)
	asked.Expect(t, 200, "Upload-Offset", fmt.Sprint(len(content)))
	c.expectStored("photos/a", content)
}

package cache

import (
	"os"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

func awaitSweep(t *testing.T, c *Cache) {
	service.Eventually(t, "the purge is swept", func() bool { return c.purges.unswept.Load() == 0 })
}

func TestPurgeHidesAtOnceAndThenDeletes(t *testing.T) {
	c, _ := start(t, bothTiers(t))
	purged := map[string]bool{"b/one": true, "b/one more": false, "b/dir/x": true, "b/dir/y": true, "c/dir/x": false}
	for label := range purged {
		put(c, label, 10)
	}
	inFlight := now("b/dir/late")
	for _, scope := range []Scope{{Label: "b/one"}, {"b/dir/", true}} {
		if err := c.Purge(scope); err != nil {
			t.Fatal(err)
		}
	}
	for label, gone := range purged {
		expect(t, c, label, map[bool]Tier{false: Memory}[gone])
	}
	awaitSweep(t, c)
	c.Put(NewKey(inFlight.Label), inFlight, nil)
	purged[inFlight.Label] = true
	for label, gone := range purged {
		expect(t, c, label, map[bool]Tier{false: Memory}[gone])
		if _, err := os.Stat(c.disk.path(NewKey(label))); (err != nil) != gone {
			t.Errorf("the file of %s: %v", label, err)
		}
	}
	put(c, "b/one", 10)
	expect(t, c, "b/one", Memory)
}

func TestPurgeOutlastsACrashBeforeItsSweep(t *testing.T) {
	config := bothTiers(t)
	c, stop := start(t, config)
	put(c, "a", 10)
	put(c, "b", 10)
	c.stop()
	c.background.Wait()
	if err := c.Purge(Scope{Label: "a"}); err != nil {
		t.Fatal(err)
	}
	stop()

	c, stop = start(t, config)
	expect(t, c, "a", "")
	expect(t, c, "b", Disk)
	awaitSweep(t, c)
	if entries := c.Stats()[1].Entries; entries != 1 {
		t.Errorf("%d files remain", entries)
	}
	stop()

	service.WriteFile(t, config.Dir, journalName, []byte(`{"version":2}`))
	c, _ = start(t, config)
	expect(t, c, "b", "")
}

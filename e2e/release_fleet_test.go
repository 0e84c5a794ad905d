package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// During an upgrade, nodes of two releases share one Redis. With other names for their locks they would lose
// each other's writes, and with other entries in the stream they would serve what was purged.
func TestReleasedNodesShareLocksAndChanges(t *testing.T) {
	t.Parallel()
	forEachReleaseWith(t, "fleet.jsonl", func(t *testing.T, r release) {
		r.expectKept(t, "redis.txt", r.redisTraffic(t))
	})
}

// redisTraffic sends the recorded requests, and lists the locks that they take and the changes that they announce.
func (r release) redisTraffic(t *testing.T) (lines []string) {
	const stream = "refract:changes"
	redis := service.StartRedis(t)
	client := redis.Client
	stopOn(t, client.ConfigSet(t.Context(), "notify-keyspace-events", "E$").Err())
	s := r.restore(t, "--redis", "redis://"+redis.Address)
	s.awaitRedis(1)
	const channel, endMark = "__keyevent@0__:set", "end"
	keys := client.Subscribe(t.Context(), channel)
	defer func() { _ = keys.Close() }()
	_, err := keys.Receive(t.Context())
	stopOn(t, err)

	for _, e := range readRecords[exchange](t, r, "fleet.jsonl") {
		if response := s.send(e); response.Status >= 400 {
			t.Errorf("%s: got %s", e, response.Body)
		}
	}
	stopOn(t, client.Publish(t.Context(), channel, endMark).Err())
	for message := range keys.Channel() {
		if message.Payload == endMark {
			break
		}
		lines = append(lines, "lock "+message.Payload)
	}
	// A node sends what is left before it stops.
	s.stopCleanly()
	entries, err := client.XRange(t.Context(), stream, "-", "+").Result()
	stopOn(t, err)
	for _, entry := range entries {
		v := entry.Values
		line := fmt.Sprintf("change v=%s kind=%s bucket=%s key=%s", v["v"], v["kind"], v["bucket"], v["key"])
		lines = append(lines, line)
	}
	return lines
}

func recordFleet(t *testing.T, r release, n storedNames) {
	purge := func(query string) exchange {
		return exchange{Admin: true, Method: http.MethodPost, Path: "/purge?bucket=photos&" + query}
	}
	writeRecords(t, r, "fleet.jsonl", []exchange{
		uploadAs("service", http.MethodPut, storageRoot+"/object/"+publicImage, flat(t, testimg.Red)),
		sendAs("service", http.MethodPut, storageRoot+"/bucket/icons", object{"public": false}),
		tusCreation("owner", resumable, "teams/team/new.png", "Upload-Length", "9"),
		n.uploads.rest("owner", n.uploads.byUser),
		operationAs("owner", `mutation { moveObject(objectId: "screws", newContainerId: "shelf") { id } }`),
		purge("key=logo.png"),
		purge("prefix=old/"),
	})
	r.writeLines(t, "redis.txt", r.redisTraffic(t))
}

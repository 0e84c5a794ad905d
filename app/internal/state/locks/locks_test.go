package locks

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/refract/refract/internal/testkit/service"
)

// node's origin enforces conditions in the bucket "enforced" alone.
func node(t *testing.T, server *service.Redis, lease time.Duration) *Locks {
	client := redis.NewClient(&redis.Options{Addr: server.Address, MaxRetries: -1, DialerRetries: 1})
	t.Cleanup(func() { _ = client.Close() })
	l := &Locks{
		Redis:          NewRedis(client, "fleet", slog.New(slog.DiscardHandler)),
		OriginEnforces: func(_ context.Context, bucket string) bool { return bucket == "enforced" },
	}
	l.Redis.lease = lease
	return l
}

func TestNodesTakeTurnsInEitherOrder(t *testing.T) {
	server := service.StartRedis(t)
	a, b := Place{"photos", "a"}, Place{"photos", "b"}
	var inside, turns atomic.Int64
	var group sync.WaitGroup
	for _, places := range [][]Place{{a, b}, {b, a}, {a, a}} {
		l := node(t, server, lease)
		for range 10 {
			group.Go(func() {
				err := l.Hold(t.Context(), places, func(context.Context) error {
					defer inside.Add(-1)
					if inside.Add(1) > 1 {
						t.Error("two changes ran at once")
					}
					turns.Add(1)
					time.Sleep(time.Millisecond)
					return nil
				})
				if err != nil {
					t.Error(err)
				}
			})
		}
	}
	group.Wait()
	if left := server.Client.Keys(t.Context(), "*").Val(); turns.Load() != 30 || len(left) > 0 {
		t.Errorf("%d changes ran, and %q are still locked", turns.Load(), left)
	}
}

func TestLockOutlastsItsLease(t *testing.T) {
	server := service.StartRedis(t)
	const lease = 2 * time.Second
	places := []Place{{"photos", "a"}}
	err := node(t, server, lease).Hold(t.Context(), places, func(holding context.Context) error {
		waiting, cancel := context.WithTimeout(t.Context(), lease*3/2)
		defer cancel()
		err := node(t, server, lease).Hold(waiting, places, func(context.Context) error { return nil })
		if !errors.Is(err, errBusy) {
			t.Errorf("the other node got %v", err)
		}
		return holding.Err()
	})
	if err != nil {
		t.Error(err)
	}
}

func TestWithoutRedisOnlyAnEnforcingOriginIsWritten(t *testing.T) {
	server := service.StartRedis(t)
	l := node(t, server, time.Second)
	err := l.Hold(t.Context(), []Place{{"plain", "a"}}, func(holding context.Context) error {
		server.Kill()
		<-holding.Done()
		return holding.Err()
	})
	if !errors.Is(err, errNoRedis) {
		t.Errorf("a change that lost its lock gave %v", err)
	}
	for bucket, want := range map[string]bool{"enforced": true, "plain": false} {
		ran := false
		err := l.Hold(t.Context(), []Place{{bucket, "a"}}, func(context.Context) error {
			ran = true
			return nil
		})
		if ran != want || (err == nil) != want {
			t.Errorf("%s: ran is %v, with %v", bucket, ran, err)
		}
	}
}

package fleet

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/internal/metrics"
)

const (
	// entryVersion is the field "v" of each entry, beside node, kind, bucket and key.
	entryVersion = "1"
	// joined marks a position in the stream for a node that has none.
	joined changes.Kind = "joined"

	// streamLength is about how many changes a node may miss and still catch up.
	streamLength = 100_000
	// maxUnsent bounds what waits for Redis. Beyond it the fleet is told to revalidate everything.
	maxUnsent = 10_000
	batchSize = 500

	redisTimeout = 2 * time.Second
	retryPause   = 250 * time.Millisecond
)

// Bookmark keeps a node's position in the stream across restarts. It may forget.
type Bookmark interface {
	Load() string
	Save(position string)
}

// StreamConfig wires a [Stream].
type StreamConfig struct {
	URL, Name string
	// Apply gets the changes that other nodes announce.
	Apply    func(changes.Change) error
	Bookmark Bookmark
	Metrics  *metrics.Fleet
	Log      *slog.Logger
}

// Stream carries changes between nodes. Nothing waits for Redis: a change that
// cannot be sent now is sent when Redis is back.
type Stream struct {
	StreamConfig
	client *redis.Client
	node   string

	mutex  sync.Mutex
	unsent []changes.Change
	wake   chan struct{}
}

// quietLog drops the client's own lines, as the stream reports each outage once.
type quietLog struct{}

func (quietLog) Printf(context.Context, string, ...any) {}

// OpenRedis returns a client for a redis://, rediss:// or unix:// URL. It sends no request.
func OpenRedis(url string) (*redis.Client, error) {
	options, err := redis.ParseURL(url)
	if err != nil {
		// The parser's error would repeat the password.
		return nil, errors.New("must be a URL such as redis://[:PASSWORD@]HOST:6379[/DB], or rediss:// for TLS")
	}
	redis.SetLogger(quietLog{})
	options.DialTimeout = redisTimeout
	options.ReadTimeout = redisTimeout
	options.WriteTimeout = redisTimeout
	options.MaxRetries = -1
	options.DialerRetries = 1
	options.ContextTimeoutEnabled = true
	options.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	return redis.NewClient(options), nil
}

// NewStream returns a stream that does nothing until it is run.
func NewStream(config StreamConfig) (*Stream, error) {
	client, err := OpenRedis(config.URL)
	return &Stream{StreamConfig: config, client: client, node: rand.Text(), wake: make(chan struct{}, 1)}, err
}

// Run sends and follows changes until ctx ends, and then sends what is left if it can.
func (s *Stream) Run(ctx context.Context) {
	var following sync.WaitGroup
	following.Go(func() { s.follow(ctx) })
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-s.wake:
		}
		for s.flush(context.WithoutCancel(ctx)) != nil && ctx.Err() == nil {
			sleep(ctx, retryPause)
		}
	}
	if err := s.flush(context.WithoutCancel(ctx)); err != nil {
		s.Log.Warn("some changes were never sent; other nodes see them after revalidate-after", "error", err)
	}
	// Closing is what ends a blocked read.
	_ = s.client.Close()
	following.Wait()
}

// Publish tells the other nodes of a change.
func (s *Stream) Publish(c changes.Change) {
	s.enqueue(nil, []changes.Change{c})
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *Stream) enqueue(before, after []changes.Change) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if before != nil {
		s.unsent = append(before, s.unsent...)
	}
	s.unsent = append(s.unsent, after...)
	if len(s.unsent) > maxUnsent {
		s.unsent = []changes.Change{{Kind: changes.Missed}}
	}
	s.Metrics.Unsent.Set(float64(len(s.unsent)))
}

// flush may send a change twice, which is harmless.
func (s *Stream) flush(ctx context.Context) error {
	s.mutex.Lock()
	batch := s.unsent
	s.unsent = nil
	s.mutex.Unlock()
	if len(batch) == 0 {
		return nil
	}
	_, err := s.client.Pipelined(ctx, func(pipe redis.Pipeliner) error {
		for _, c := range batch {
			pipe.XAdd(ctx, s.entry(c))
		}
		return nil
	})
	if err == nil {
		s.Metrics.Changes.WithLabelValues("sent").Add(float64(len(batch)))
		batch = nil
	}
	s.enqueue(batch, nil)
	return err
}

func (s *Stream) entry(c changes.Change) *redis.XAddArgs {
	return &redis.XAddArgs{
		Stream: s.Name,
		MaxLen: streamLength,
		Approx: true,
		Values: []string{"v", entryVersion, "node", s.node, "kind", string(c.Kind), "bucket", c.Bucket, "key", c.Key},
	}
}

func (s *Stream) follow(ctx context.Context) {
	const noWait time.Duration = -1
	position := s.Bookmark.Load()
	down := false
	block := noWait
	for ctx.Err() == nil {
		next, err := s.read(ctx, position, block)
		if next != position {
			position = next
			s.Bookmark.Save(position)
		}
		switch {
		case ctx.Err() != nil:
		case err == nil:
			if down {
				s.Log.Info("Redis is back")
			}
			s.Metrics.Connected.Set(1)
			down = false
			block = time.Second
		default:
			if !down {
				s.Log.Warn("Redis does not answer; other nodes' changes show after revalidate-after", "error", err)
			}
			s.Metrics.Connected.Set(0)
			down = true
			block = noWait
			sleep(ctx, retryPause)
		}
	}
}

// read applies the entries after a position, and returns the new one.
func (s *Stream) read(ctx context.Context, position string, block time.Duration) (string, error) {
	if position == "" {
		return s.join(ctx)
	}
	following := &redis.XReadArgs{Streams: []string{s.Name, position}, Count: batchSize, Block: block}
	found, err := s.client.XRead(ctx, following).Result()
	if err != nil && !errors.Is(err, redis.Nil) {
		return position, err
	}
	// The stream is trimmed from its old end: while our position is in it, so is all that followed.
	kept, err := s.client.XRange(ctx, s.Name, position, position).Result()
	if err != nil {
		return position, err
	}
	// Each purge waits for the disk. Side by side they share that wait, and hold up no other change.
	var purges sync.WaitGroup
	for _, stream := range found {
		for _, entry := range stream.Messages {
			if entry.Values["kind"] == string(changes.PurgeKey) {
				purges.Go(func() { s.apply(entry.Values) })
			} else {
				s.apply(entry.Values)
			}
			position = entry.ID
		}
	}
	purges.Wait()
	if len(kept) == 0 {
		s.Log.Warn("changes were lost from the stream, so everything is revalidated")
		s.Metrics.Gaps.Inc()
		if len(found) == 0 {
			return s.join(ctx)
		}
		_ = s.Apply(changes.Change{Kind: changes.Missed})
	}
	return position, nil
}

// join takes a position at the stream's end, and has everything revalidated.
func (s *Stream) join(ctx context.Context) (string, error) {
	position, err := s.client.XAdd(ctx, s.entry(changes.Change{Kind: joined})).Result()
	if err != nil {
		return "", err
	}
	return position, s.Apply(changes.Change{Kind: changes.Missed})
}

func (s *Stream) apply(fields map[string]any) {
	c := changes.Change{
		Kind:   changes.Kind(fmt.Sprint(fields["kind"])),
		Bucket: fmt.Sprint(fields["bucket"]),
		Key:    fmt.Sprint(fields["key"]),
	}
	if fields["node"] == s.node || c.Kind == joined {
		return
	}
	// A later release's entry may mean anything.
	if fields["v"] != entryVersion {
		c = changes.Change{Kind: changes.Missed}
	}
	if err := s.Apply(c); err != nil {
		s.Log.Warn("another node's change holds now, but may not outlast a restart", "error", err)
	}
	s.Metrics.Changes.WithLabelValues("received").Inc()
}

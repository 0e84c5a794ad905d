package origin

import (
	"context"
	"errors"
	"net/url"
)

// Watcher is a [Store] that can announce changes. Of the S3 services, only MinIO does.
type Watcher interface {
	// Watch calls changed for each object that is written or removed, until ctx
	// ends or the connection fails. Changes between two calls are not reported.
	Watch(ctx context.Context, changed func(bucket, key string)) error
}

func (s *s3) Watch(ctx context.Context, changed func(bucket, key string)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	failure := errors.New("the origin ended its notifications")
	// The channel must be drained for the client's goroutine to end.
	for batch := range s.client.ListenNotification(ctx, "", "", []string{"s3:ObjectCreated:*", "s3:ObjectRemoved:*"}) {
		if batch.Err != nil && ctx.Err() == nil {
			failure = fromS3(batch.Err)
			cancel()
		}
		for _, event := range batch.Records {
			changed(event.S3.Bucket.Name, event.S3.Object.Key)
			// Servers differ in whether they escape the key, and a spare notice is harmless.
			if key, err := url.QueryUnescape(event.S3.Object.Key); err == nil && key != event.S3.Object.Key {
				changed(event.S3.Bucket.Name, key)
			}
		}
	}
	return failure
}

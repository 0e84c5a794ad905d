package setting

// everyBucket names the entry that a bucket takes its missing keys from.
const everyBucket = "*"

// ByBucket holds one key of the file's "buckets" section, for the buckets that give it.
type ByBucket[T any] map[string]T

// For returns a bucket's value, or else that of "*".
func (b ByBucket[T]) For(bucket string) T {
	if value, given := b[bucket]; given {
		return value
	}
	return b[everyBucket]
}

// BucketKey declares a key that each bucket may have.
func BucketKey[T any](s *Set, name string, kind Kind[T]) ByBucket[T] {
	values := ByBucket[T]{}
	s.bucketKeys[name] = func(bucket string, e Entry) {
		if value, given := Parse(e, kind); given {
			values[bucket] = value
		}
	}
	return values
}

func (s *Set) readBuckets(section Entry) {
	for bucket := range section.Entries("buckets") {
		readers := map[string]Reader{}
		for name, read := range s.bucketKeys {
			readers[name] = func(e Entry) { read(bucket.Name, e) }
		}
		bucket.Fields("bucket "+bucket.Name, readers)
		s.Buckets = append(s.Buckets, bucket.Name)
	}
}

// BucketSection declares a key with a structure that each bucket may have.
func (s *Set) BucketSection(name string, read func(bucket string, e Entry)) {
	s.bucketKeys[name] = read
}

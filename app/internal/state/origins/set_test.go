package origins

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/origin"
)

func keysOf(t *testing.T, s *Set, bucket string, options origin.ListOptions) (keys []string) {
	for entry, err := range s.List(t.Context(), bucket, options) {
		if err != nil {
			t.Fatal(err)
		}
		keys = append(keys, entry.Key)
	}
	return keys
}

func TestNoBucketLeadsToThePrivatePlace(t *testing.T) {
	dir := t.TempDir()
	for _, key := range []string{"a", "own/x", "own/recordsmith", "z"} {
		service.WriteFile(t, dir, "photos/"+key, nil)
	}
	for n := range 100 {
		service.WriteFile(t, dir, fmt.Sprint("photos/own/records/shares/", n), nil)
	}
	s, err := Open(Config{
		Main:   dir,
		System: Place{"photos", "own/records/"},
		Own:    map[string]Own{"above": {Location: dir}, "beside": {Location: dir + "/photos/own"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	ctx := t.Context()
	for bucket, own := range map[string]string{"photos": "own/", "above": "photos/own/", "beside": ""} {
		for _, key := range []string{"records/shares/1", "RECORDS/shares/1", "records /shares/1", `records\shares/1`} {
			if _, err := s.Stat(ctx, bucket, own+key); !errors.Is(err, origin.ErrNotFound) {
				t.Errorf("%s/%s%s: got %v", bucket, own, key, err)
			}
			if err := s.Delete(ctx, bucket, own+key); err != nil {
				t.Error(err)
			}
		}
		for _, key := range []string{own + "records", own + "records/new", own + "/records/new"} {
			err := s.Put(ctx, bucket, key, strings.NewReader(""), origin.PutOptions{})
			if !errors.Is(err, errReserved) {
				t.Errorf("writing %s/%s: got %v", bucket, key, err)
			}
		}
		for options, want := range map[origin.ListOptions][]string{
			{Prefix: own}:                     {own + "recordsmith", own + "x"},
			{Prefix: own, OneLevel: true}:     {own + "recordsmith", own + "x"},
			{Prefix: own + "records"}:         {own + "recordsmith"},
			{Prefix: own + "records/shares/"}: nil,
		} {
			if got := keysOf(t, s, bucket, options); !slices.Equal(got, want) {
				t.Errorf("%s %+v listed %q", bucket, options, got)
			}
		}
	}
	if err := s.CheckPut("photos", "own"); !errors.Is(err, errReserved) {
		t.Errorf("an object may take the place of the folder above: %v", err)
	}
	if _, err := s.System.Stat(ctx, "shares/1"); err != nil {
		t.Errorf("the record is gone: %v", err)
	}
}

func TestMistakenOriginsAreExplained(t *testing.T) {
	dir := t.TempDir()
	service.WriteFile(t, dir, "system/a", nil)
	const s3 = "s3+https://store.example"
	for mention, own := range map[string]Own{
		"HOST/BUCKET":         {Location: s3},
		"without credentials": {Location: "s3+https://user:hunter2@store.example/media"},
		"BUCKET/PREFIX":       {Location: s3 + "/media/../other"},
		"not both":            {Location: s3 + "/media", Profile: "a", CredentialsEnv: "B"},
		"UNSET_ACCESS_KEY_ID": {Location: s3 + "/media", CredentialsEnv: "UNSET"},
		"are for s3+":         {Location: dir, Region: "eu-west-1"},
		"headers are for":     {Location: s3 + "/media", Header: map[string][]string{"A": {"b"}}},
		"without file://":     {Location: "file:///srv"},
		"s3+https://HOST":     {Location: "S3+HTTPS://store.example"},
		"lies within":         {Location: dir + "/system"},
	} {
		_, err := Open(Config{Main: dir, System: Place{Bucket: "system"}, Own: map[string]Own{"b": own}})
		if text := fmt.Sprint(err); !strings.Contains(text, mention) || strings.Contains(text, "hunter2") {
			t.Errorf("%+v gave %v", own, err)
		}
	}
}

func TestOtherNamesServeTheSameObject(t *testing.T) {
	dir := t.TempDir()
	service.WriteFile(t, dir, "photos/2019/a", nil)
	own := map[string]Own{"old": {Location: dir + "/photos/2019"}, "later": {Location: dir + "-not-mounted"}}
	s, err := Open(Config{Main: dir, Own: own, System: Place{Bucket: "system"}})
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[Place]string{
		{"photos", "2019/a"}:  "map[old:a]",
		{"old", "a"}:          "map[photos:2019/a]",
		{"photos", "2019-/a"}: "map[]",
		{"later", "a"}:        "map[]",
	} {
		if got := fmt.Sprint(s.OtherNames(name.Bucket, name.Prefix)); got != want {
			t.Errorf("%v has the other names %s", name, got)
		}
	}
}

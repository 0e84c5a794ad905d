package storage

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/origin"
)

var (
	operator = auth.Principal{Role: auth.ServiceRole}
	alice    = auth.Principal{Subject: "alice"}
)

// lister lists a bucket in which users see only their own folders.
type lister struct {
	*api
	t *testing.T
}

func newLister(t *testing.T) lister {
	t.Helper()
	dir := t.TempDir()
	oldestFirst := []string{"c.png", "alice/2.png", "B.png", "bob/1.png", "a.png", "alice/1.png"}
	for i, key := range oldestFirst {
		path := service.WriteFile(t, dir, filepath.Join("b", key), []byte("content"))
		modified := time.Date(2020, 1, 1+i, 0, 0, 0, 0, time.UTC)
		if err := os.Chtimes(path, modified, modified); err != nil {
			t.Fatal(err)
		}
	}
	store, err := origin.Open(dir, origin.Options{})
	if err != nil {
		t.Fatal(err)
	}
	keys, err := auth.NewKeys(t.Context(), auth.Config{Secret: "secret"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	var policy access.Policy
	policy.Rules[access.List] = []access.Rule{"owner"}
	site := routes.Site{
		Guard:   &access.Guard{Keys: keys, Policies: map[string]*access.Policy{"b": &policy}},
		Objects: objects.NewStore(store.(origin.Writable), records.Store{}, nil),
	}
	return lister{&api{Site: site}, t}
}

// idleConn is a mock connection, of which a handler only sets the deadline.
type idleConn struct{ net.Conn }

func (idleConn) SetReadDeadline(time.Time) error { return nil }

func (l lister) ask(who auth.Principal, handle func(*call) error, body string, answer any) error {
	var ctx fasthttp.RequestCtx
	ctx.Init2(idleConn{}, nil, false)
	ctx.Request.SetBodyStream(strings.NewReader(body), len(body))
	if err := handle(&call{api: l.api, Context: l.t.Context(), ctx: &ctx, bucket: "b", who: who}); err != nil {
		return err
	}
	return json.Unmarshal(ctx.Response.Body(), answer)
}

type listing []struct{ Name string }

func (rows listing) String() string {
	var names []string
	for _, row := range rows {
		names = append(names, row.Name)
	}
	return strings.Join(names, " ")
}

func TestList(t *testing.T) {
	l := newLister(t)
	for _, c := range []struct {
		who        auth.Principal
		body, want string
	}{
		{operator, `{}`, "a.png alice B.png bob c.png"},
		{operator, `{"sortBy": {"order": "DESC"}}`, "c.png bob B.png alice a.png"},
		{operator, `{"sortBy": {"column": "updated_at"}}`, "alice bob c.png B.png a.png"},
		{operator, `{"sortBy": {"column": "created_at", "order": "desc"}}`, "bob alice a.png B.png c.png"},
		{operator, `{"limit": "2", "offset": 1}`, "alice B.png"},
		{operator, `{"offset": 9}`, ""},
		{operator, `{"search": "b"}`, "B.png bob"},
		{operator, `{"prefix": "alice"}`, "1.png 2.png"},
		{operator, `{"prefix": "/ALICE/"}`, "1.png 2.png"},
		{operator, `{"prefix": "ali"}`, ""},
		{operator, `{"search": "alice/2"}`, "alice/2.png"},
		{operator, `{"search": "ALICE/"}`, "alice/1.png alice/2.png"},
		{alice, `{"search": "bob/1"}`, ""},
		{alice, `{}`, "alice"},
		{alice, `{"prefix": "alice/"}`, "1.png 2.png"},
		{alice, `{"prefix": "bob"}`, ""},
		{auth.Principal{Subject: "carol"}, `{}`, ""},
	} {
		var got listing
		if err := l.ask(c.who, (*call).list, c.body, &got); err != nil || got.String() != c.want {
			t.Errorf("%s by %+v gave %q, %v; want %q", c.body, c.who, got, err, c.want)
		}
	}
}

// pages follows a listing's cursors, two entries at a time.
func (l lister) pages(who auth.Principal, fields string) (pages []string) {
	l.t.Helper()
	cursor := ""
	for range 10 {
		var page struct {
			Folders, Objects listing
			HasNext          bool
			NextCursor       string
		}
		body := fmt.Sprintf(`{"limit": 2, "cursor": %q, %s}`, cursor, fields)
		if err := l.ask(who, (*call).listV2, body, &page); err != nil {
			l.t.Fatal(err)
		}
		pages = append(pages, append(page.Folders, page.Objects...).String())
		if !page.HasNext {
			break
		}
		cursor = page.NextCursor
	}
	return pages
}

func TestCursorsGiveEachEntryOnce(t *testing.T) {
	const newestFirst = `"sortBy": {"column": "updated_at", "order": "desc"}`
	l := newLister(t)
	for _, c := range []struct {
		who          auth.Principal
		fields, want string
	}{
		{operator, `"prefix": ""`, "B.png a.png | alice/1.png alice/2.png | bob/1.png c.png"},
		{operator, `"prefix": "a"`, "a.png alice/1.png | alice/2.png"},
		{operator, `"sortBy": {"order": "desc"}`, "c.png bob/1.png | alice/2.png alice/1.png | a.png B.png"},
		{operator, newestFirst, "alice/1.png a.png | bob/1.png B.png | alice/2.png c.png"},
		{operator, `"with_delimiter": true`, "B.png a.png | alice/ bob/ | c.png"},
		{operator, `"with_delimiter": true, ` + newestFirst, "bob/ alice/ | a.png B.png | c.png"},
		{alice, `"prefix": ""`, "alice/1.png alice/2.png"},
		{alice, `"with_delimiter": true`, "alice/"},
	} {
		if got := strings.Join(l.pages(c.who, c.fields), " | "); got != c.want {
			t.Errorf("%s by %+v gave %q, want %q", c.fields, c.who, got, c.want)
		}
	}
}

func TestRefusedListings(t *testing.T) {
	l := newLister(t)
	for _, c := range []struct {
		handle        func(*call) error
		body, mention string
	}{
		{(*call).list, `{"limit": 0}`, "body/limit must be at least 1"},
		{(*call).list, `{"offset": -1}`, "body/offset at least 0"},
		{(*call).list, `{"limit": 1.5}`, "it must be a whole number"},
		{(*call).list, `{"sortBy": {"column": "size"}}`, "one of name, created_at, updated_at, last_accessed_at"},
		{(*call).listV2, `{"sortBy": {"order": "up"}}`, "the order asc or desc"},
		{(*call).listV2, `{"limit": 0}`, "body/limit must be at least 1"},
		{(*call).listV2, `{"cursor": "made up"}`, "body/cursor one that a listing gave"},
	} {
		if got := messageOf(l.ask(operator, c.handle, c.body, new(any))); !strings.Contains(got, c.mention) {
			t.Errorf("%s gave %q, want %q in it", c.body, got, c.mention)
		}
	}
}

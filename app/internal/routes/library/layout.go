package library

import (
	"cmp"
	"fmt"
	"html"
	"net/url"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize/english"

	"github.com/refract/refract/app/internal/parallel"
)

// eagerTiles is about what fills a first screen.
const eagerTiles = 8

// page is what the template shows: a notice, a single image, or an album's tiles.
type page struct {
	Title, Description, URL, OEmbed, Slug string
	Facts, Snippet                        string
	Failed                                bool
	Number, Pages                         int
	// These links are empty where they would lead nowhere.
	Previous, Next, Back string
	Preview              *figure
	Single               *tile
	Tiles                []tile
	base                 string
}

func (v *shareRequest) pageOf(base, slug string) (page, error) {
	wanted := string(v.ctx.QueryArgs().Peek("picture"))
	number := v.pageNumber(wanted)
	c, err := v.contents(number)
	if err != nil {
		return page{}, err
	}
	p := page{Title: c.title, Description: c.description, URL: base + v.path, Slug: slug, base: base}
	p.Number, p.Pages = number, c.pages
	p.OEmbed = base + "/oembed?url=" + url.QueryEscape(p.URL)
	if !v.isAlbum {
		err = v.showSingle(&p, *c.cover)
		return p, err
	}
	if at := placeOf(wanted, c.images); at >= 0 {
		v.showInAlbum(&p, c.images, at)
	} else {
		v.showAlbum(&p, c)
	}
	return p, nil
}

// pageNumber follows an image to its page, so its link outlasts a change of order.
func (v *shareRequest) pageNumber(imageID string) int {
	if r, found := v.byPath()[v.path+"/"+imageID]; found {
		return max(0, slices.Index(v.seenBy(v.maker, v.album).Images, r))/imagesPerPage + 1
	}
	number, _ := strconv.Atoi(cmp.Or(string(v.ctx.QueryArgs().Peek("page")), "1"))
	return number
}

// placeOf takes an id, "first" or "last": a page links to its neighbours' ends without reading them.
func placeOf(wanted string, images []sharedImage) int {
	switch wanted {
	case "first":
		return min(0, len(images)-1)
	case "last":
		return len(images) - 1
	}
	return slices.IndexFunc(images, func(p sharedImage) bool { return p.idInShare() == wanted })
}

func (v *shareRequest) showAlbum(p *page, c contents) {
	p.Facts = counted(c.total, "picture") + " · " + v.history(p.Slug)
	p.linkPages("", "")
	p.Tiles = make([]tile, len(c.images))
	_ = parallel.ForEach(c.images, func(i int, shown sharedImage) error {
		t, _ := v.tileOf(shown)
		t.Link = "?picture=" + shown.idInShare()
		t.Sizes = fmt.Sprintf("(max-width: 700px) %dvw, %dpx", min(100, t.Shape*2/3), 3*t.Shape)
		t.Lazy = i >= eagerTiles
		p.Tiles[i] = t
		return nil
	})
	if c.cover == nil {
		return
	}
	if t, err := v.tileOf(*c.cover); err == nil {
		p.Preview = new(figureOf(p.base, *c.cover, t.measure, previewWidth))
	}
}

func (v *shareRequest) showInAlbum(p *page, images []sharedImage, at int) {
	shown := images[at]
	p.Title, p.Description = shown.name(), shown.Alt
	p.URL += "?picture=" + shown.idInShare()
	p.Back = fmt.Sprintf("?page=%d", p.Number)
	p.linkPages("&picture=last", "&picture=first")
	if at > 0 {
		p.Previous = "?picture=" + images[at-1].idInShare()
	}
	if at+1 < len(images) {
		p.Next = "?picture=" + images[at+1].idInShare()
	}
	// An unreadable image still leads to its neighbours.
	_ = v.showSingle(p, shown)
}

func (v *shareRequest) showSingle(p *page, shown sharedImage) error {
	t, err := v.tileOf(shown)
	t.Link = t.Full
	t.Sizes = fmt.Sprintf("min(100vw, %dvh)", t.Shape*2/3)
	p.Single = &t
	if err != nil {
		return err
	}
	f := figureOf(p.base, shown, t.measure, previewWidth)
	p.Preview = &f
	p.Facts = fmt.Sprintf("%d × %d · %s", t.measure.Width, t.measure.Height, v.history(p.Slug))
	p.Snippet = fmt.Sprintf(`<a href="%s"><img src="%s" width="%d" height="%d" alt="%s"></a>`,
		html.EscapeString(p.URL), html.EscapeString(f.Src), f.Width, f.Height, html.EscapeString(f.Alt))
	return nil
}

func (p *page) linkPages(previousSuffix, nextSuffix string) {
	if p.Number > 1 {
		p.Previous = fmt.Sprintf("?page=%d%s", p.Number-1, previousSuffix)
	}
	if p.Number < p.Pages {
		p.Next = fmt.Sprintf("?page=%d%s", p.Number+1, nextSuffix)
	}
}

func (v *shareRequest) history(slug string) string {
	views := v.views.total(slug, v.storedViews)
	return "Shared " + v.sharedAt.UTC().Format("2 January 2006") + " · " + counted(int(views), "view")
}

func counted(n int, noun string) string { return fmt.Sprint(n, " ", english.PluralWord(n, noun, "")) }

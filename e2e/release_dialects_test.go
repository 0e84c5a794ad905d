package e2e

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"
)

// everyDialect has each key of a dialect, and each form that its value can take.
const everyDialect = `sources:
  gs://old-bucket/2019: photos
  https://www.example.com: photos
dialects:
  - kind: imgproxy
    path: /p
    bucket: photos
    trusted-signatures: [_]
    presets: {half: "w:32/fl:1"}
    sources: {"https://www.example.com/assets": photos}
  - {kind: imgproxy, key: "6b6579,6b657932", salt: "73616c74,73616c7432", opens: [homes], auto-formats: [webp]}
  - kind: imgproxy
    path: /short
    key: 6b6579
    salt: 73616c74
    signature-size: 8
    only-presets: true
    presets: ["default=fl:1", "half=w:32"]
    base-url: s3://photos/
    base64-url-includes-filename: true
    animations: true
  - {kind: imgix, path: /x, bucket: photos}
  - {kind: imgix, host: imgix.example.com, bucket: homes, prefix: owner, token: sample, opens: [homes]}
  - {kind: next, bucket: photos}
  - {kind: next, path: /listed, bucket: photos, widths: [20], qualities: any}
`

var (
	dialectsConfig = `jwt-secret: ` + secret + `
buckets:
  homes: {read: owner}
  icons: {fallback: dot}
watermarks:
  default: {image: photos/logo.png, opacity: 1}
` + strings.Replace(everyDialect, "token: sample", `token: "${IMGIX_TOKEN}"`, 1)

	dialectsVariables = []string{"IMGPROXY_KEY=656e76", "IMGPROXY_SALT=73616c74", "IMGIX_TOKEN=sample"}
)

const (
	imgproxyRoot = "/p/_"
	imgixRoot    = "/x"
	// farOff is a time in the year 2100.
	farOff = "4102444800"
)

var acceptsWebP = []string{"Accept", "image/webp"}

// spellings gives each form of a text with alternatives in braces, such as "{w,width}:32".
func spellings(texts string) (all []string) {
	for text := range strings.FieldsSeq(texts) {
		before, rest, hasChoice := strings.Cut(text, "{")
		if !hasChoice {
			all = append(all, text)
			continue
		}
		choices, after, _ := strings.Cut(rest, "}")
		for choice := range strings.SplitSeq(choices, ",") {
			all = append(all, spellings(before+choice+after)...)
		}
	}
	return all
}

// urlsLike puts each spelling of the texts in the place of the pattern's asterisk.
func urlsLike(pattern, texts string, headers ...string) (urls []imageURL) {
	for _, text := range spellings(texts) {
		urls = append(urls, imageURL{Path: strings.Replace(pattern, "*", text, 1), Headers: headers})
	}
	return urls
}

func inBase64(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }

func signedForImgproxy(root, key, salt string, size int, path string) string {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(salt + path))
	return root + "/" + inBase64(string(mac.Sum(nil)[:size])) + path
}

func signedForImgix(target string) imageURL {
	separator := "?"
	if strings.Contains(target, "?") {
		separator = "&"
	}
	path := fmt.Sprintf("%s%ss=%x", target, separator, md5.Sum([]byte("sample"+target)))
	return imageURL{Path: path, Headers: []string{"Host", "imgix.example.com"}}
}

const privateSource = "/w:32/plain/s3://" + privateImage

func imgproxyURLs() []imageURL {
	urls := urlsLike(imgproxyRoot+"/*/plain/quadrants.png", `
		{resize,rs}:fill:20:30 rs:{fit,fill-down,force,auto}:80:30 rs:fit:80:80:1:1:so {size,s}:20:30
		{resizing_type,rt}:force/s:20:30 {width,w}:32 {height,h}:12 w:8/{min-width,min_width,mw}:32
		h:8/{min-height,min_height,mh}:24 {zoom,z}:0.5:0.25 w:16/dpr:2 w:80/{enlarge,el}:1
		s:80:80/{extend,ex}:1:nowe:8:4 s:32:32/{extend_aspect_ratio,extend_ar,exar}:1:so
		rs:fill:16:48/{gravity,g}:we:8:0 c:24:18/g:{ce,no,so,ea,we,noea,nowe,soea,sowe,sm,fp:0.4:0.6}
		{crop,c}:0.5:0.5:soea:8:8 {padding,pd}:4:8:12:16 {auto_rotate,ar}:0 {rotate,rot}:90 {flip,fl}:1:0 rot:90/fl:0:1
		pd:8/{background,bg}:ffffff pd:8/bg:255:255:255 {blur,bl}:2 {sharpen,sh}:2 {pixelate,pix}:5
		{watermark,wm}:1 wm:0.5:soea {format,f,ext}:jpg f:{jpeg,png,webp,avif,gif,jxl} w:32/{skip_processing,skp}:png
		w:32/raw:1 w:32/{cachebuster,cb}:1 w:32/{expires,exp}:`+farOff+` {filename,fn}:a fn:YQ:1
		{return_attachment,att}:1 {preset,pr}:half
		w:32/{strip_color_profile,scp,enforce_thumbnail,eth,preserve_hdr,ph}:1`)
	urls = append(urls, urlsLike(imgproxyRoot+"/*/plain/framed.png", `{trim,t}:10 t:10:ffffff:1:1`)...)
	urls = append(urls, urlsLike(imgproxyRoot+"/*/plain/credited.jpg", `
		{quality,q}:30 {format_quality,fq}:jpeg:30 {max_bytes,mb}:700 {keep_copyright,kcr}:0
		kcr:0/{strip_metadata,sm}:0`)...)
	urls = append(urls, urlsLike(imgproxyRoot+"/w:32/*", `
		plain/{s3://photos,local:///photos,gs://old-bucket/2019,https://www.example.com/assets}/quadrants.png
		plain/quadrants.png@webp plain/noise.gif plain/s3://icons/absent.png
		`+inBase64("s3://"+publicImage)+`{,.webp}`)...)
	for _, path := range []string{
		"/p/health",
		signedForImgproxy("/p", "env", "salt", 32, "/w:32/plain/quadrants.png"),
		signedForImgproxy("", "key", "salt", 32, privateSource),
		signedForImgproxy("/short", "key", "salt", 8, "/half/"+inBase64("quadrants.png")+"/name.png"),
		signedForImgproxy("/short", "key", "salt", 8, "/half/plain/noise.gif"),
	} {
		urls = append(urls, imageURL{Path: path})
	}
	return append(urls, imageURL{Path: signedForImgproxy("", "key2", "salt2", 32, privateSource), Headers: acceptsWebP})
}

func imgixURLs() []imageURL {
	urls := urlsLike(imgixRoot+"/quadrants.png?*", `
		{w,width}=32 {h,height}=12 w=0.5 w64=MzI w=16&dpr=2 w=32&ar=2:1&{fit,f}=crop
		w=80&h=30&fit={clip,crop,facearea,scale,fill,clamp,max,fillmax,min}
		fit=crop&w=32&{max-h=12,min-h=40} fit=crop&h=24&{max-w=12,min-w=40}
		fit=crop&w=16&h=48&crop={left,right,faces,entropy,edges} fit=crop&w=64&h=16&crop={top,bottom}
		fit=crop&w=16&h=16&crop=focalpoint&fp-x=0.4&fp-y=0.6&fp-z=2
		rect=8,8,32,24 rect=left,top,40,30 rect=center,middle,40,30 rect=right,bottom,0.75,0.75
		flip={h,v,hv} rot=90 rot=30&rot-type=pivot {orient,or}=6 orient=90
		pad=8&bg={fff,80ffffff} pad-top=4&pad-right=8&pad-bottom=12&pad-left=16
		w=40&h=40&fit=fill&fill={blur,solid,solid&fill-color=dc1e1e}
		blur=20 sharp=50 bri=-20 con=-20 sat={-20,-100} gam=50 px=5 {mark,m}=default
		fm={jpg,jpeg,pjpg,png,png8,png32,webp,avif,gif,jxl,json,blurhash}
		w=32&{dl=a.png,v=1,unknown=1,expires=`+farOff+`}`)
	urls = append(urls, urlsLike(imgixRoot+"/*", `
		quadrants.png framed.png?trim={auto,alpha,color&trim-color=fff&trim-tol=10} noise.gif?fm=png&{frame,page}=2
		credited.jpg?{q=30,auto=compress,fm=webp&lossless=1}`)...)
	urls = append(urls, urlsLike(imgixRoot+"/credited.jpg?*", `auto=format auto=format,compress`, acceptsWebP...)...)
	return append(urls,
		signedForImgix("/quadrants.png"),
		signedForImgix("/quadrants.png?w=32&expires="+farOff),
		signedForImgix("/"+url.QueryEscape("https://www.example.com/quadrants.png")+"?w=32"))
}

func nextURLs() []imageURL {
	urls := urlsLike("/*", `
		{_next,_vercel}/image?url=%2Fquadrants.png&w=32&q=75 listed?url=%2Fcredited.jpg&w=20&q=30
		_next/image?url=%2Fquadrants.png&q=75&dpl=1&w={16,32,48,64,96,128,256,384,640,750,828,1080,1200,1920,2048,3840}
		_next/image?url=https%3A%2F%2Fwww.example.com%2Fquadrants.png&w=32&q=75
		_next/image?url=%2Fdrawing.svg&w=32&q=75`)
	return append(urls, urlsLike("/_next/image?url=%2Fcredited.jpg&w=16&q=*", "75", acceptsWebP...)...)
}

// nativeURLs has the values of /img whose meaning a status does not show.
func nativeURLs() []imageURL {
	const quadrants = "/img/" + publicImage + "?"
	urls := urlsLike(quadrants+"relative=*", `
		crop:40:30,crop-side:-1:1,crop-shift:8:4 crop:0.5:0.5,crop-shift:0.4:0.6,crop-on-point
		crop:32:24,crop-on-focus&focus=1,1 share:0.5:0.25,fit:stretch box:32:0,aspect:2,fit:cover
		box:80:30,fit:{cover,min,auto} box:32:0,at-least:0:40,fit:cover box:32:0,at-most:0:12,fit:cover
		box:80:0,enlarge zoom:0.5:0.25 box:16:0,density:2 box:8:0,smallest:32:0 pad-before:4:8,pad-after:12:16
		box:16:48,fit:cover,cut-side:-1:0,cut-shift:8:0 box:16:48,fit:cover,cut-shift:0.8:0.5,cut-on-point
		box:16:48,fit:cover,cut-on-focus&focus=0,0
		box:96:96,extend,extend-side:1:1,extend-shift:16:16 box:96:96,extend,extend-shift:0.3:0.3,extend-on-point
		box:96:96,extend,extend-side:1:1,extend-on-focus
		box:32:64,shape,shape-side:0:1,shape-shift:0:12 box:32:64,shape,shape-shift:0.5:0.2,shape-on-point
		box:32:64,shape,shape-side:0:1,shape-on-focus`)
	urls = append(urls, urlsLike(quadrants+"*", `
		w=80&h=80&resize=min aspect={2:1,2/1,2x1,2} aspect=1&resize={pad,fill} padding=8 padding=4,12 padding=4,8,12,16
		zoom=2&gravity=northwest orient={1,2,3,4,5,6,7,8} w=48&h=48&resize=pad&background={edge,blur}
		brightness=100% format={photo,compatible} w=32&pass=gif,png`)...)
	urls = append(urls, urlsLike("/img/*", `
		photos/framed.png?trim={true,20,true&trim_equal=h,true&trim_equal=v}
		photos/drawing.svg?w=16{,&format=svg,&pass=svg} icons/absent.png?w=16`)...)
	const offers = "/img/" + creditedImage + "?w=16&formats=*"
	return append(urls, urlsLike(offers, `webp avif,webp jxl`, "Accept", "image/jxl,image/avif,image/webp")...)
}

// refusedURLs has only what must stay shut. A later release may learn an option that this one refuses.
func refusedURLs() []imageURL {
	forged := signedForImgix("/quadrants.png?w=32")
	forged.Path = strings.Replace(forged.Path, "quadrants", "red", 1)
	return append(urlsLike("*", `
		/_`+privateSource+` `+imgproxyRoot+privateSource+` /p/wrong/w:32/plain/quadrants.png
		`+signedForImgproxy("", "key", "salt", 32, "/exp:1"+privateSource)+`
		/listed?url=%2Fquadrants.png&w=32&q=75`),
		forged, signedForImgix("/quadrants.png?w=32&expires=1"))
}

// A page of images that nobody has seen yet can find the server busy, or meet its rate limit.

const PAUSES_MS = [1000, 2000, 4000, 8000, 15_000];

for (const picture of /** @type {NodeListOf<HTMLImageElement>} */ (document.querySelectorAll('main img[srcset]'))) {
  const pauses = [...PAUSES_MS];
  const retry = () => {
    const pause = pauses.shift();
    // Setting the same value makes the browser ask again. Chance keeps the images from all doing so at once.
    if (pause) setTimeout(() => picture.setAttribute('srcset', picture.srcset), pause * (1 + Math.random()));
  };
  picture.addEventListener('error', retry);
  if (picture.complete && !picture.naturalWidth) retry();
}

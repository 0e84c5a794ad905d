import { fill, h } from './dom.js';
import { button, dialog, notice, reason } from './ui.js';

/** Shows the camera, and hands over the square inside its guide. @param {(photo: File) => void} onPhoto */
export async function openCamera(onPhoto) {
  const body = h('div', { className: 'stack' }, notice(null, 'Waiting for the camera…')),
    element = dialog('Take a photo', 'camera', body);
  let stream;
  try {
    if (!navigator.mediaDevices) throw new Error('Browsers offer the camera only over HTTPS.');
    stream = await navigator.mediaDevices.getUserMedia({
      video: { facingMode: 'environment', width: { ideal: 1920 } },
    });
  } catch (error) {
    return fill(body, notice('camera', 'No camera', h('p', {}, reason(error))));
  }
  const stop = () => stream.getTracks().forEach((track) => track.stop());
  if (!element.open) return stop();
  element.addEventListener('close', stop);

  const video = h('video', { srcObject: stream, muted: true, playsInline: true });
  await video.play();
  fill(
    body,
    h(
      'div',
      { className: 'viewfinder' },
      video,
      h('div', { className: video.videoWidth > video.videoHeight ? 'guide wide' : 'guide tall' }),
    ),
    button(
      'Capture',
      () => {
        const side = Math.min(video.videoWidth, video.videoHeight),
          canvas = h('canvas', { width: side, height: side });
        canvas.getContext('2d')?.drawImage(video, (side - video.videoWidth) / 2, (side - video.videoHeight) / 2);
        canvas.toBlob(
          (blob) => {
            if (blob)
              onPhoto(
                new File([blob], `photo-${new Date().toISOString().replace(/\D/g, '')}.jpg`, { type: blob.type }),
              );
            element.close();
          },
          'image/jpeg',
          0.92,
        );
      },
      { icon: 'camera', kind: 'primary' },
    ),
  );
  // Moving a video into the page can pause it.
  await video.play();
}

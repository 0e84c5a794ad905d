import { fill, h } from '../dom.js';
import { button, dialog, notice, reason } from '../ui.js';

/**
 * Hands over the whole of the current frame.
 * @param {HTMLVideoElement} video
 * @param {BlobCallback} onBlob
 */
function captureFrame(video, onBlob) {
  const canvas = h('canvas', { width: video.videoWidth, height: video.videoHeight });
  canvas.getContext('2d')?.drawImage(video, 0, 0);
  canvas.toBlob(onBlob, 'image/jpeg', 0.95);
}

/** @param {Blob} blob */
function photoFile(blob) {
  const timestamp = new Date().toISOString().replace(/\D/g, '');
  return new File([blob], `photo-${timestamp}.jpg`, { type: blob.type });
}

/**
 * Shows the camera, with a guide where the crop will start, and hands over a photo.
 * @param {(photo: File) => void} onPhoto
 */
export async function openCamera(onPhoto) {
  const body = h('div', { className: 'stack' }, notice(null, 'Waiting for the camera…'));
  const element = dialog('Take a photo', 'camera', body);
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
  const guide = h('div', { className: video.videoWidth > video.videoHeight ? 'guide wide' : 'guide tall' });
  /** @type {BlobCallback} */
  const finish = (blob) => {
    element.close();
    if (blob) onPhoto(photoFile(blob));
  };
  const capture = button('Capture', () => captureFrame(video, finish), { icon: 'camera', kind: 'primary' });
  fill(body, h('div', { className: 'viewfinder' }, video, guide), capture);
  // Moving a video into the page can pause it.
  await video.play();
}

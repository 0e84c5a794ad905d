const CONFIRM_MS = 2000;

for (const button of document.querySelectorAll('button')) {
  const field = document.getElementById(button.dataset.copy ?? '');
  if (!(field instanceof HTMLInputElement || field instanceof HTMLTextAreaElement)) continue;
  const label = button.textContent;
  button.ariaLive = 'polite';
  button.addEventListener('click', async () => {
    try {
      await navigator.clipboard.writeText(field.value);
      button.textContent = 'Copied';
      setTimeout(() => {
        button.textContent = label;
      }, CONFIRM_MS);
    } catch {
      // Plain HTTP has no clipboard, so the visitor gets the text to copy.
      document.getElementById('embed')?.togglePopover(true);
      field.focus();
      field.select();
    }
  });
}

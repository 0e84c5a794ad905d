// A constructed sheet needs no exception in the host page's Content-Security-Policy.
export const styles = new CSSStyleSheet();
styles.replaceSync(`
  :host {
    display: grid;
    grid-template: minmax(160px, 1fr) auto / minmax(0, 1fr);
    height: 520px;
    overflow: hidden;
    border-radius: 12px;
    background: #14151c;
    color: #ecedf3;
    font:
      13px/1.3 system-ui,
      sans-serif;
    --accent: var(--refract-accent, #a5b4fc);
  }
  :host([hidden]),
  [hidden] {
    display: none !important;
  }
  .stage {
    position: relative;
    overflow: hidden;
    user-select: none;
    -webkit-user-select: none;
  }
  img,
  .crop {
    position: absolute;
    left: 50%;
    top: 50%;
  }
  img {
    max-width: none;
    pointer-events: none;
  }
  .crop {
    cursor: move;
    touch-action: none;
    outline: 1px solid #fff;
    box-shadow: 0 0 0 100vmax #14151cb0;
    --rule: #fff5 0 1px, #0000 1px calc(100% / 3);
  }
  .crop:is(:hover, :focus-within) {
    background: repeating-linear-gradient(var(--rule)), repeating-linear-gradient(90deg, var(--rule));
  }
  .crop:focus-visible {
    outline: 2px solid var(--accent);
  }
  .corner {
    position: absolute;
    width: 40px;
    height: 40px;
    margin: -20px;
    padding: 0;
    border: 0;
    border-radius: 50%;
    touch-action: none;
    background: radial-gradient(#fff 6px, #0006 7px, #0000 9px);
  }
  .nw {
    left: 0;
    top: 0;
    cursor: nwse-resize;
  }
  .ne {
    right: 0;
    top: 0;
    cursor: nesw-resize;
  }
  .sw {
    left: 0;
    bottom: 0;
    cursor: nesw-resize;
  }
  .se {
    right: 0;
    bottom: 0;
    cursor: nwse-resize;
  }
  .status {
    position: absolute;
    inset: 0;
    display: grid;
    place-items: center;
    margin: 0;
  }
  .tools {
    display: flex;
    flex-wrap: wrap;
    gap: 8px 16px;
    justify-content: center;
    min-width: 0;
    margin: 0;
    padding: 12px;
    border: 0;
    background: #1d1f29;
  }
  .row {
    display: flex;
    flex-wrap: wrap;
    gap: 4px;
    align-items: center;
    justify-content: center;
  }
  .shapes {
    flex-wrap: nowrap;
    justify-content: start;
    max-width: 100%;
    padding: 3px;
    overflow-x: auto;
  }
  .shapes button {
    flex: none;
  }
  .tilt {
    flex: 1 1 100%;
    flex-wrap: nowrap;
    gap: 10px;
    white-space: nowrap;
  }
  input {
    flex: 0 1 380px;
    min-width: 0;
    height: 28px;
    accent-color: var(--accent);
  }
  output {
    flex: none;
    width: 4em;
    font-variant-numeric: tabular-nums;
  }
  .tools button {
    min-height: 32px;
    padding: 0 10px;
    border: 0;
    border-radius: 7px;
    background: #2c2f3d;
    color: inherit;
    font: inherit;
    cursor: pointer;
  }
  .tools button:hover:enabled {
    background: #3b3f52;
  }
  .tools button[aria-pressed='true']:enabled {
    background: var(--accent);
    color: #14151c;
    font-weight: 600;
  }
  .tools button:disabled {
    opacity: 0.4;
    cursor: default;
  }
  :is(button, input):focus-visible {
    outline: 2px solid var(--accent);
    outline-offset: 1px;
  }
`);

// The bar that plays, steps and scrubs, and says what happens at the cursor.

import { Surface, drawSegment, drawText } from "./canvas.js";
import { button, checkbox, html, icon, iconButton, menu, setText } from "./dom.js";
import { describeEvent } from "./messages.js";
import { counted, extent } from "./numbers.js";
import { SPEEDS } from "./player.js";

/** @import { Player } from "./player.js" */

/** Half the width of the slider's thumb, as in style.css. */
const THUMB_INSET = 6;

/** A slider over a strip that shows how many casts there are, the verdicts, and times. @param {Player} player */
function scrubber(player) {
  const { timeline, messages, run } = player;
  const surface = new Surface("Casts over the run", drawStrip);
  const slider = html("input", {
    type: "range",
    min: 0,
    max: 1,
    step: "any",
    "aria-label": "Position in the run",
  });
  slider.addEventListener("input", () => {
    if (slider.valueAsNumber === 0) player.toStart();
    else player.seek(timeline.atBeat(slider.valueAsNumber * timeline.length));
  });
  let drawnWith = player.palette;

  function drawStrip() {
    const [pen, { width }, { palette }] = [surface.cleared(), surface, player];
    const xOf = (/** @type {number} */ beat) =>
      THUMB_INSET + (beat / (timeline.length || 1)) * (width - 2 * THUMB_INSET);
    const counts = new Float64Array(Math.ceil(width / 3));
    for (const index of messages.indexes) counts[Math.floor(xOf(timeline.beats[index]) / 3)]++;
    const most = Math.max(2, extent(counts)[1]);
    pen.fillStyle = palette.link;
    counts.forEach((count, bin) => count && pen.fillRect(3 * bin, 22, 2, -2 - (16 * count) / most));
    drawSegment(pen, [THUMB_INSET, 22.5], [width - THUMB_INSET, 22.5], palette.link);
    pen.font = `10px ${palette.sans}`;
    for (const { beat, text } of timeline.labels(width / 80)) {
      if (xOf(beat) + pen.measureText(text).width + 3 > width) continue;
      drawSegment(pen, [xOf(beat), 23], [xOf(beat), 34], palette.link);
      drawText(pen, text, [xOf(beat) + 3, 31], palette.muted, "left");
    }
    for (const verdict of run.verdicts) {
      const x = xOf(timeline.after(verdict).beat);
      drawSegment(pen, [x, 2], [x, 22], verdict.violation ? palette.bad : palette.ink, 3);
    }
    drawnWith = palette;
  }

  player.views.push(() => {
    const { beat, time, index } = player.cursor;
    if (drawnWith !== player.palette) drawStrip();
    slider.valueAsNumber = beat / (timeline.length || 1);
    slider.ariaValueText = run.timed ? `time ${Math.floor(time)}, event ${index}` : `event ${index}`;
  });
  return html("div", { class: "scrubber" }, surface.canvas, slider);
}

/** A reading that can be typed over. @param {Player} player @param {string} label @param {number} most @param {() => number} read @param {(value: number) => void} go */
function positionField(player, label, most, read, go) {
  const input = html("input", { type: "text", inputmode: "numeric", "aria-label": label });
  input.style.width = `${String(most).length + 2.5}ch`;
  let isEdited = false;
  input.addEventListener("input", () => (isEdited = true));
  input.addEventListener("change", () => {
    if (/^\d+$/.test(input.value.trim())) go(Math.min(most, Number(input.value)));
    // The keys go back to the player.
    input.blur();
  });
  input.addEventListener("blur", () => {
    isEdited = false;
    player.redraw();
  });
  player.views.push(() => {
    if (!isEdited && input.value !== String(read())) input.value = String(read());
  });
  return html("label", {}, label, input, html("span", { class: "total" }, `of ${most}`));
}

/** @param {Player} player */
export function controlBar(player) {
  const { run, timeline } = player;
  const play = button("", () => player.togglePlaying(), { class: "square primary" });
  const options = SPEEDS.map((speed) => /** @type {[number, string]} */ ([speed, `${speed}×`]));
  const speeds = menu("Speed", options, (value) => player.choose({ speed: Number(value) }));
  const internal = checkbox("Internal steps", (showsInternal) => player.choose({ showsInternal }));
  const caption = html("p", { class: "caption" });
  const last = run.events.length - 1;

  player.views.push(() => {
    const { cursor, isPlaying } = player;
    const label = isPlaying ? "Pause" : "Play";
    if (play.title !== label) {
      play.title = play.ariaLabel = label;
      play.replaceChildren(icon(isPlaying ? "pause" : "play"));
      caption.ariaLive = isPlaying ? "off" : "polite";
    }
    speeds.value = String(player.speed);
    internal.input.checked = player.showsInternal;
    const event = run.events[player.currentStop()];
    const skipped = isPlaying ? 0 : cursor.index - player.currentStop();
    const since = skipped ? `; then ${counted(skipped, "internal step")}` : "";
    const earlier = event.time < Math.floor(cursor.time) ? ` (at time ${event.time})` : "";
    const again =
      run.repeats && cursor.index === last
        ? ". The run has been in this state, and can repeat for ever."
        : "";
    const text = describeEvent(run, player.values, event) + earlier + since + again;
    setText(caption, text);
    caption.title = text;
  });

  const transport = html(
    "span",
    { class: "group" },
    iconButton("start", "To the start", () => player.toStart()),
    iconButton("back", "Step back", () => player.stepBack()),
    play,
    iconButton("forward", "Step forward", () => player.stepForward()),
    iconButton("end", "To the end", () => player.toEnd()),
  );
  const time = () => Math.floor(player.cursor.time);
  const fields = [
    run.timed && positionField(player, "Time", run.end, time, (to) => player.seek(timeline.atTime(to))),
    positionField(
      player,
      "Event",
      last,
      () => player.cursor.index,
      (to) => player.seek(timeline.atEvent(to)),
    ),
  ];
  return html(
    "nav",
    { class: "controls", "aria-label": "Playback" },
    html("div", {}, transport, speeds, scrubber(player)),
    html("div", {}, fields, caption, internal.label),
  );
}

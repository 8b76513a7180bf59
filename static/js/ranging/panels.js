// What an observer presses. Each panel has:
//   keyOf(run), which changes when a new answer is due;
//   outOfTouch, the prompt while the tablet cannot know what is being asked;
//   draw(run, {open, answered, outOfTouch}), which gives the headline and the prompt.

import { byId, element, setText } from "../device/dom.js";
import { onTouch } from "../device/touch.js";

// A finger on its way to agree with one proposal must not agree with the next.
const READING_MS = 700;

const BUTTON_WORDS = {
  visible: ["Visible", "Watch the picture", "Press as soon as you can see the impairment."],
  gone: ["Gone", "Watch the picture", "Press as soon as you can no longer see the impairment."],
  unusable: ["Unusable", "Watch the picture", "Press when the public would no longer watch it."],
  half_unusable: ["Half are unusable", "Watch the receivers", "Press when the picture is unusable on half of them."],
};

export function buttonPanel(send) {
  const button = byId("press");
  onTouch(button, () => send({}));
  return {
    element: byId("one-button"),
    outOfTouch: "Tell the operator. After two beeps, this button no longer counts.",
    keyOf: (run) => run.sweep,
    draw(run, { open, answered }) {
      const [label, headline, prompt] = BUTTON_WORDS[run.question];
      setText(button, label);
      button.disabled = !open || answered;
      button.ariaPressed = String(answered);
      return [headline, answered ? "Keep watching. Two beeps mean that a new question is here." : prompt];
    },
  };
}

export function bankPanel(send) {
  const confirm = byId("confirm");
  let sweep = null;
  let marked = new Set();
  let sent = "";
  const listed = () => [...marked].sort((a, b) => a - b);
  const changed = () => String(listed()) !== sent;

  function build(run) {
    [sweep, marked, sent] = [run.sweep, new Set(run.marked), String(run.marked)];
    const tiles = run.receivers.map((number) => {
      const tile = element("button", { value: number }, element("strong", {}, String(number)), " ", element("span"));
      onTouch(tile, () => marked.delete(number) || marked.add(number));
      return tile;
    });
    byId("tiles").replaceChildren(...tiles);
  }

  onTouch(confirm, () => {
    sent = String(listed());
    send({ receivers: listed() });
  });
  return {
    element: byId("bank"),
    outOfTouch: "Tell the operator. Do not mark a new level until this clears.",
    keyOf: (run) => run.step,
    changed,
    draw(run, { open, answered }) {
      if (run.sweep !== sweep) build(run);
      for (const tile of byId("tiles").children) {
        const shows = marked.has(Number(tile.value));
        tile.ariaPressed = String(shows);
        setText(tile.lastChild, shows ? "Shows it" : "Clear");
      }
      const done = answered && !changed();
      confirm.disabled = !open || done;
      const count = marked.size === 1 ? "1 shows it" : marked.size ? `${marked.size} show it` : "none shows it";
      setText(confirm, `${done ? "Sent" : "Send"}: ${count}`);
      return [`Bank ${run.bank}`, done ? "Wait for the next level." : "New level. Tap each receiver that is now clear, then send."];
    },
  };
}

export function commentPanel(send) {
  const draft = byId("draft");
  let [runId, group, agreedTo] = [null, null, null];
  let proposedAt = 0;
  let draftStep = null; // what was showing when the draft was begun, and so what it describes
  const write = (field) => () => {
    if (!draft.value.trim()) return;
    agreedTo = null;
    send({ [field]: draft.value }, draftStep);
    [draft.value, draftStep] = ["", null];
  };
  byId("propose").addEventListener("click", write("group"));
  byId("dissent").addEventListener("click", write("own"));
  byId("agree").addEventListener("click", () => {
    agreedTo = group.id;
    send({ agrees_with: group.id });
  });
  byId("reword").addEventListener("click", () => {
    [draft.value, draftStep] = [group.text, null];
    draft.focus();
  });
  return {
    element: byId("comments"),
    outOfTouch: "Tell the operator. You can finish a comment, but not begin one.",
    keyOf: (run) => run.sweep,
    changed: () => draft.value !== "",
    draw(run, { open, outOfTouch }) {
      if (run.id !== runId) [runId, draft.value] = [run.id, ""];
      draftStep = draft.value ? (draftStep ?? run.step) : null;
      // A new comment might be about a level that this tablet has not heard of.
      draft.readOnly = outOfTouch && !draft.value;
      byId("reword").disabled = outOfTouch;
      if (run.group?.id !== group?.id) proposedAt = performance.now();
      group = run.group;
      const agrees = run.agrees || (group !== null && agreedTo === group.id);
      byId("proposal").hidden = !group;
      setText(byId("proposed"), group?.text ?? "");
      byId("agree").ariaPressed = String(agrees);
      byId("agree").disabled = !open || agrees || performance.now() - proposedAt < READING_MS;
      byId("own").hidden = !run.own;
      setText(byId("own-text"), run.own ?? "");
      byId("propose").disabled = byId("dissent").disabled = !open || !draft.value.trim();
      if (draftStep && draftStep !== run.step) {
        return ["The level has changed", "Your text is for the earlier level. Send it or clear it, then write about this one."];
      }
      return ["What do you see?", "Agree on one comment if you can. If you cannot, send your own."];
    },
  };
}

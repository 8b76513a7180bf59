let context = null;

// Browsers keep a page silent until someone has clicked or touched it, so call this from such an event.
export function allowSound() {
  context ??= new AudioContext();
  context.resume();
}

export function soundIsOn() {
  return context?.state === "running";
}

export function beep({ times = 1, hertz = 1000, seconds = 0.15 } = {}) {
  if (!soundIsOn()) return;
  for (let count = 0; count < times; count += 1) {
    const start = context.currentTime + count * 2 * seconds;
    const tone = new OscillatorNode(context, { frequency: hertz });
    const volume = new GainNode(context, { gain: 0 });
    // Ramps, because a tone that starts or stops at once clicks.
    volume.gain.setTargetAtTime(0.2, start, 0.005);
    volume.gain.setTargetAtTime(0, start + seconds, 0.005);
    tone.connect(volume).connect(context.destination);
    tone.start(start);
    tone.stop(start + seconds + 0.05);
  }
}

export function speak(text, language) {
  if (!window.speechSynthesis || !soundIsOn()) return;
  speechSynthesis.cancel();
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { lang: language }));
}

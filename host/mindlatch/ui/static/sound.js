// Tones. A browser allows them only after a click or a key, which every request follows.

let audio;

export function wake() {
  audio ??= new AudioContext();
  audio.resume();
}

export function beep(hertz, seconds) {
  if (!audio) return;
  const tone = new OscillatorNode(audio, { frequency: hertz });
  const volume = new GainNode(audio, { gain: 0.2 });
  volume.gain.setTargetAtTime(0, audio.currentTime + seconds / 2, seconds / 8);
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + seconds);
}

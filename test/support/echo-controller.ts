import { TripleMethod, TripleService, TripleStream } from 'nestjs-triple';
import { map } from 'rxjs';

@TripleService('test.Echo')
export class EchoController {
  @TripleMethod()
  unary(note) {
    return note;
  }

  @TripleMethod()
  idempotent(note) {
    return note;
  }

  /** Repeats the note `count` times, numbered from 0. */
  @TripleStream()
  *serverStream(note) {
    for (let count = 0; count < note.count; count++) yield { ...note, count };
  }

  @TripleStream()
  async clientStream(notes) {
    const texts = [];
    for await (const note of notes) texts.push(note.text);
    return { text: texts.join(' '), count: texts.length };
  }

  @TripleStream()
  bidi(notes) {
    return notes.pipe(map((note) => note));
  }
}

// Times in the yard's zone, whatever the browser's. An instant is milliseconds since the epoch.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const TYPED = /^(?:(\d{4}-\d\d-\d\d)[T ]+)?(\d{1,2})[:.]?(\d\d)(?::00)? *(Z|[+-]\d\d:\d\d)?$/i;

const two = (number) => String(number).padStart(2, "0");

export class Zone {
  #format;
  #offsets = new Map();

  constructor(name) {
    this.name = name;
    this.#format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  }

  #lookUp(instant) {
    if (!this.#offsets.has(instant)) {
      const [, sign, hours = 0, minutes = 0] = this.#format.format(instant).match(/GMT(?:([+-])(\d+):(\d+))?/);
      this.#offsets.set(instant, (sign === "-" ? -1 : 1) * (hours * HOUR + minutes * MINUTE));
    }
    return this.#offsets.get(instant);
  }

  /** How far the yard's clocks are ahead of UTC. Intl is slow, so it is asked once a day unless they change. */
  offset(instant) {
    const day = Math.floor(instant / DAY) * DAY;
    const first = this.#lookUp(day);
    return first === this.#lookUp(day + DAY) ? first : this.#lookUp(Math.floor(instant / MINUTE) * MINUTE);
  }

  /** A date whose UTC fields are what the yard's clocks read. */
  wall(instant) {
    return new Date(instant + this.offset(instant));
  }

  /** When the clocks read `wall`: never in the hour that they skip, and twice in the one that they repeat. */
  instants(wall) {
    const offsets = new Set([this.offset(wall - DAY), this.offset(wall + DAY)]);
    return [...offsets].map((offset) => wall - offset).filter((instant) => +this.wall(instant) === wall);
  }

  time(instant) {
    const wall = this.wall(instant);
    return `${two(wall.getUTCHours())}:${two(wall.getUTCMinutes())}`;
  }

  weekday(instant) {
    return WEEKDAYS[this.wall(instant).getUTCDay()];
  }

  day(instant) {
    const wall = this.wall(instant);
    return `${this.weekday(instant)} ${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`;
  }

  date(instant) {
    return this.wall(instant).toISOString().slice(0, 10);
  }

  /** As a dispatcher says it: with its day only if that is not the day of `today`. */
  spoken(instant, today) {
    if (Math.floor(this.wall(instant) / DAY) === Math.floor(this.wall(today) / DAY)) return this.time(instant);
    const near = Math.abs(instant - today) < 5 * DAY;
    return `${near ? this.weekday(instant) : this.day(instant)} ${this.time(instant)}`;
  }

  /** As a field shows it: with its offset only in the hour that happens twice. */
  typed(instant) {
    const text = `${this.date(instant)} ${this.time(instant)}`;
    return this.instants(+this.wall(instant)).length < 2 ? text : text + this.iso(instant).slice(-6);
  }

  /** With the yard's offset, so that a refusal quotes a time as it was typed. */
  iso(instant) {
    const minutes = Math.abs(this.offset(instant)) / MINUTE;
    const offset = `${this.offset(instant) < 0 ? "-" : "+"}${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
    return this.wall(instant).toISOString().slice(0, 19) + offset;
  }

  /** A time in an event, where no offset means the yard's zone. */
  parse(text) {
    if (/(Z|[+-]\d\d:\d\d)$/.test(text)) return Date.parse(text);
    const wall = Date.parse(`${text}Z`);
    return Number.isNaN(wall) ? wall : this.instants(wall)[0];
  }

  /**
   * The instant that was typed; a time with no date is the one nearest to `near`. Throws what is wrong with it.
   * A time that happens twice is taken if only one of the two `fits`.
   */
  read(text, near, fits = () => true) {
    const [, date, hours, minutes, offset] = text.trim().match(TYPED) ?? [];
    let wall = Date.parse(`${date ?? this.date(near)}T${two(hours)}:${minutes}Z`);
    if (Number.isNaN(wall) || (date && new Date(date).toISOString().slice(0, 10) !== date)) {
      throw new RangeError(`Write a time such as ${this.time(near)} or ${this.typed(near)}.`);
    }
    if (!date) wall += Math.round((this.wall(near) - wall) / DAY) * DAY;
    if (offset) return Date.parse(new Date(wall).toISOString().replace("Z", offset.toUpperCase()));
    const found = this.instants(wall);
    if (found.length === 1) return found[0];
    if (found.filter(fits).length === 1) return found.find(fits);
    if (!found.length) throw new RangeError(`The clocks skip that time in ${this.name}.`);
    throw new RangeError(`That time happens twice. Write ${found.map((one) => this.typed(one)).join(" or ")}.`);
  }
}

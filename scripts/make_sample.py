"""Writes testdata/sample: short articles, and a mirror with copies, near copies and near misses."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

ARTICLES = {
    "ferry": (
        "The ferry leaves the north pier at nine every morning and calls at three islands before noon. "
        "Passengers with bicycles should board first and chain them to the rail behind the wheelhouse. "
        "In a westerly wind the crossing takes about ten minutes longer, and the open deck is closed. "
        "Tickets are sold on board, children travel free, and dogs must stay on a short lead. "
        "The last boat back leaves the outer island at half past six, or an hour earlier in winter. "
        "Anyone who misses it can sleep in the old pilot house, where the key hangs beside the door."
    ),
    "bread": (
        "Stir the starter into warm water until it clouds, then work in the flour with one wet hand. "
        "Leave the rough dough under a cloth for an hour before adding salt, so that it has time to drink. "
        "Fold it four times over the afternoon, turning the bowl a quarter after each fold. "
        "When it wobbles and shows bubbles at the edge, shape it tightly and chill it overnight. "
        "Bake it in a covered iron pot for twenty minutes, lift the lid, and give it twenty more. "
        "However good it smells, do not cut the loaf until it has stopped crackling and is cool."
    ),
    "bees": (
        "Open a hive only on a mild, still day, when most of the foragers are out in the fields. "
        "Give the entrance two puffs of cool smoke and wait a full minute before lifting the roof. "
        "Take out an end frame first to make room, and hold each of the others over the box. "
        "There is no need to find the queen: eggs standing upright in their cells prove she was there today. "
        "Put the frames back in the order they came out, and write down what you saw at once. "
        "A colony that is looked at every week for ten minutes is seldom a surprise to its keeper."
    ),
    "backups": (
        "A backup that has never been restored is only a hope. Once a month, pick a file at random, "
        "fetch it from the oldest copy you hold, and compare it with the original byte for byte. "
        "Keep one copy in another building, and one that no running machine is able to overwrite. "
        "Write the steps on paper, because the day you need them the wiki will be down as well. "
        "Time the whole exercise, and tell whoever depends on the data how long it really takes. "
        "Most teams find that the answer is days, where everyone had quietly assumed an hour."
    ),
    "tea": (
        "泡绿茶的水不宜太烫，烧开以后最好先放上几分钟。先用热水温一下杯子，再放入一小撮茶叶，沿着杯壁慢慢注水。"
        "等叶片舒展开来，渐渐沉到杯底，就可以喝了。喝到还剩三分之一的时候续水，第二杯的味道往往最好。"
        "剩下的茶叶要密封起来，放在阴凉干燥的地方，不要和香料摆在一起。"
    ),
    "skating": (
        "Каток в городском саду открывается, когда мороз держится хотя бы пять дней подряд. "
        "Лёд заливают поздно вечером, тонкими слоями, и к утру он становится ровным, как стекло. "
        "Коньки можно взять напрокат в зелёном домике у ворот, там же наливают горячий чай. "
        "По выходным играет музыка, а в будни до обеда на льду занимаются только школьники. "
        "Если начинается оттепель, на воротах вешают красный флажок, и тогда кататься нельзя."
    ),
    "lamp": (
        "Wipe the lamp glass with dry newspaper, trim the wick straight across, and never fill it while it is warm."
    ),
    "language-1": "C++",
}


def edited(name: str, *changes: tuple[str, str]) -> str:
    text = ARTICLES[name]
    for old, new in changes:
        if old not in text:
            raise ValueError(f"{name} has no {old!r}")
        text = text.replace(old, new)
    return text


MIRROR: dict[str, str | None] = {
    "ferry-copy": ARTICLES["ferry"],
    "ferry-near": edited("ferry", ("at nine", "at eight")),
    "ferry-miss": edited(
        "ferry",
        ("north", "south"),
        ("three", "two"),
        ("westerly", "northerly"),
        ("free", "half price"),
        ("six", "four"),
    ),
    "bread-copy": ARTICLES["bread"].upper().replace(". ", "!\n"),
    "bread-near": "Reprinted from our spring newsletter. " + edited("bread", ("iron", "clay")),
    "bees-near": ARTICLES["bees"] + " Share this page, or subscribe for a tip every week.",
    "backups-miss": ARTICLES["backups"].split(" Write the steps")[0],
    "tea-near": edited("tea", ("三分之一", "四分之一")),
    "skating-near": edited("skating", ("пять", "шесть")),
    "language-2": "C#",
    "withdrawn": None,
}


def main() -> None:
    folder = Path(__file__).resolve().parent.parent / "testdata" / "sample"
    articles = pa.table({"id": list(ARTICLES), "text": list(ARTICLES.values())})
    pq.write_table(articles, folder / "articles.parquet")
    lines = [json.dumps({"id": name, "text": text}, ensure_ascii=False) + "\n" for name, text in MIRROR.items()]
    (folder / "mirror.jsonl").write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()

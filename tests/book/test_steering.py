"""Plays the game in the first chapter, and compares what the page shows with a replay by the package."""

import json
import re

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from dualpkg import Problem, simulate, solve

GAME = Problem(0, T=10, K=20)
LEVERS = [-1, -0.5, 0, 0.5, 1]
MOVES = [1, 1, -1, 0.5, 0, -0.5, -1, 1, 0.5, 0.5, -1, 0, 1, -0.5, -0.5, 1, -1, 0, 0.5, -1]
ROUNDING = 0.00501  # the page prints two decimals
TOUCH = 44  # pixels
TEXT_CONTRAST, LINE_CONTRAST = 4.5, 3  # WCAG's level AA

pytestmark = pytest.mark.slow


@pytest.fixture
def game(page, site):
    page.emulate_media(reduced_motion="reduce")
    page.goto((site / "book/problem.html").as_uri())
    return page.locator(".steer")


@pytest.fixture(scope="module")
def optimal():
    return solve(GAME, "optimal")


# The replay


def replay(optimal, seed, choose):
    """One game under a Controller, which keeps the belief. `choose` is given it, and returns u."""
    stream = np.random.default_rng(seed)
    sign = 1 if stream.random() >= 0.5 else -1
    controller = optimal.start()
    run = {"x": [0.0], "u": [], "y": [0.5], "cost": [0.0]}
    for shock in stream.standard_normal(GAME.K):
        controller.act()
        [x], u = controller.x, float(choose(controller))
        controller.observe(x + sign * u * GAME.dt + np.sqrt(GAME.dt) * shock, applied=u)
        run["x"].append(controller.x[0])
        run["u"].append(u)
        run["y"].append(controller.y)
        run["cost"].append(run["cost"][-1] + (x**2 + u**2) * GAME.dt)
    return sign, run


def exported(game):
    return json.loads(game.locator("script").text_content())


def by_table(game):
    """The page's table as a rule, read by other code than the script's or the chapter's."""
    policy = exported(game)["policy"]
    table = policy["unit"] * np.array(policy["table"])
    grid = policy["lStep"] * np.arange(table.shape[1]), policy["xStep"] * np.arange(table.shape[2])

    def choose(controller):
        [x], belief = controller.x, controller.belief
        L = np.log(belief[1] / belief[-1])
        point = np.minimum([abs(L), abs(x)], [nodes[-1] for nodes in grid])
        [u] = RegularGridInterpolator(grid, table[controller.step])(point)
        return u * (-1 if x < 0 else 1) * (-1 if L < 0 else 1)

    return choose


# What the page shows


def numbers(text):
    return [float(each) for each in re.findall(r"-?\d+(?:\.\d+)?", text.replace("\N{MINUS SIGN}", "-"))]


def said(game, part):
    return game.locator(f".steer-{part}").text_content()


def about(values):
    return pytest.approx(values, abs=ROUNDING)


def drawn(game, series, who):
    """The times and values of a line's corners, read off the numbers on its axes."""
    points, *axes = game.evaluate(
        """(root, [series, who]) => {
            const ticks = (selector, place) =>
                [...root.querySelectorAll(selector)].map(e => [e.getAttribute(place), e.textContent]);
            return [
                root.querySelector(`[data-series=${series}] polyline.steer-${who}`).getAttribute('points'),
                ticks('.steer-time text:not(.steer-name)', 'x'),
                ticks(`[data-series=${series}] .steer-tick`, 'y'),
            ];
        }""",
        [series, who],
    )
    corners = np.array([point.split(",") for point in points.split()], dtype=float)
    for pixels, ticks in zip(corners.T, axes, strict=True):
        places, labels = np.array(sorted([float(place), *numbers(label)] for place, label in ticks)).T
        yield np.interp(pixels, places, labels)  # it clips, so a line that leaves its panel is wrong


def assert_drawn(game, who, run):
    for series, values in run.items():
        steps = np.arange(len(values))
        if series == "u":  # held across each step
            steps, values = np.ravel([steps, steps + 1], order="F"), np.repeat(values, 2)
        times, heights = drawn(game, series, who)
        assert times == pytest.approx(steps * GAME.dt, abs=1e-6), series
        assert heights == pytest.approx(values, abs=1e-6), series


def latest(game):
    """The numbers above the four panels."""
    return numbers(" ".join(game.locator(".steer-latest").all_text_contents()))


def focused(game):
    return game.locator("button:focus").text_content()


# Ways to play


def tap(game, u):
    game.locator(".steer-levers button").nth(LEVERS.index(u)).tap()


def press_digit(game, u):
    game.page.keyboard.press(str(LEVERS.index(u) + 1))


def press_arrows(game, u):
    shift = LEVERS.index(u) - LEVERS.index(*numbers(focused(game)))
    for _ in range(abs(shift)):
        game.page.keyboard.press("ArrowRight" if shift > 0 else "ArrowLeft")
    game.page.keyboard.press("Enter" if u > 0 else "Space")


def tab_to_the_game(game):
    for _ in range(100):
        game.page.keyboard.press("Tab")
        if game.locator("button:focus").count():
            return
    pytest.fail("the Tab key never reaches the game")


def play(game, optimal, pull, moves):
    """Checks each step and then the ending. Returns the reader's cost and the optimal policy's."""
    number, *seed = map(int, numbers(said(game, "title")))
    assert seed[1] == number
    sign, yours = replay(optimal, seed, lambda controller: moves[controller.step])
    for k, u in enumerate(moves):
        x, y, cost = (yours[series][k] for series in ("x", "y", "cost"))
        if k > 0:
            assert latest(game) == about([x, moves[k - 1], y, cost])
            assert numbers(said(game, "status")) == about([k + 1, GAME.K, yours["x"][k - 1], x, y, cost])
        assert not game.locator(".steer-optimal:visible").count()
        pull(game, u)

    _, best = replay(optimal, seed, by_table(game))
    assert_drawn(game, "you", yours)
    assert_drawn(game, "optimal", best)
    assert latest(game) == about([run[series][-1] for series in yours for run in (yours, best)])
    costs = [yours["cost"][-1], best["cost"][-1]]
    assert numbers(said(game, "status")) == about([sign, 1, *costs])
    assert ("up" if sign > 0 else "down") in said(game, "status")

    _, exact = replay(optimal, seed, lambda controller: controller.act()[0])
    assert costs[1] == pytest.approx(exact["cost"][-1], rel=0.02)
    return costs


def test_two_games_by_keyboard_alone(game, optimal):
    tab_to_the_game(game)
    first = play(game, optimal, press_arrows, MOVES)
    assert numbers(focused(game)) == MOVES[-1:]
    ending = game.text_content()
    for key in "Enter", "3":  # a press too many must not wipe the result
        game.page.keyboard.press(key)
    assert game.text_content() == ending

    game.page.keyboard.press("n")
    assert said(game, "title").startswith("Game 2,")
    second = play(game, optimal, press_digit, MOVES[::-1])
    assert numbers(said(game, "averages")) == about([2, *np.mean([first, second], axis=0)])


def test_a_game_by_touch_and_a_repeat_that_does_not_count(game, optimal):
    first = play(game, optimal, tap, MOVES)
    game.get_by_role("button", name="Same noise again").tap()
    again = play(game, optimal, tap, [1] * GAME.K)  # far enough out to widen the axes
    assert again[1] == first[1]
    assert numbers(said(game, "averages")) == about([1, *first])
    assert "does not count" in said(game, "averages")
    game.get_by_role("button", name="New game").tap()
    assert said(game, "title").startswith("Game 2,") and "does not count" not in said(game, "averages")


def test_a_reload_keeps_the_average_and_deals_a_game_that_is_not_revealed(game):
    for u in MOVES:
        tap(game, u)
    average = said(game, "averages")
    game.page.reload()
    assert said(game, "averages") == average and average.startswith("Average of 1 game")
    assert said(game, "title").startswith("Game 2,") and said(game, "status").startswith("Step 1 ")

    for u in MOVES[:5]:
        tap(game, u)
    midway = game.inner_text()
    game.page.reload()
    assert game.inner_text() == midway
    for u in MOVES[5:]:
        tap(game, u)
    assert said(game, "averages").startswith("Average of 2 games")

    game.get_by_role("button", name="Reset average").tap()
    game.page.reload()
    assert said(game, "averages").startswith("Finish a game") and said(game, "title").startswith("Game 3,")


@pytest.mark.parametrize(
    "fault",
    [
        'Storage.prototype.getItem = () => \'{"index": 999, "moves": [], "results": []}\'',
        "Storage.prototype.setItem = key => { if (key.startsWith('steer')) throw Error('full') }",
    ],
    ids=["damaged", "full"],
)
def test_the_game_does_without_storage(game, fault):
    game.page.add_init_script(fault)
    game.page.reload()
    tap(game, 1)
    assert said(game, "title").startswith("Game 1,") and said(game, "status").startswith("Step 2 ")


def is_in_full_view(part):
    """Its top and its bottom are on the screen, and nothing lies over them."""
    return part.evaluate(
        """e => {
            const {x, width, top, bottom} = e.getBoundingClientRect();
            return [top + 1, bottom - 1].every(y => e.contains(document.elementFromPoint(x + width / 2, y)));
        }"""
    )


@pytest.mark.parametrize(("width", "height"), [(375, 667), (1280, 720)])
def test_the_boat_and_the_levers_are_in_view_together(game, width, height):
    page, helm = game.page, game.locator(".steer-helm")
    page.set_viewport_size({"width": width, "height": height})
    page.evaluate("window.MathJax.startup.promise")
    page.evaluate("location.hash = 'try-it'")
    assert is_in_full_view(helm)
    page.goto(page.url.partition("#")[0])
    tab_to_the_game(game)
    for _ in game.get_by_role("button").all():
        assert is_in_full_view(helm) and is_in_full_view(game.locator("button:focus"))
        page.keyboard.press("Tab")


def test_back_to_top_keeps_off_the_game(game):
    back = game.page.locator("#pst-back-to-top")
    game.page.evaluate("scrollTo(0, document.body.scrollHeight)")
    game.page.wait_for_timeout(200)  # the theme must see the page low down before it sees it rise
    game.page.evaluate("scrollBy(0, -200)")
    back.wait_for()
    game.locator(".steer-levers").scroll_into_view_if_needed()
    back.wait_for(state="hidden")


def test_every_game_is_the_simulators_run_of_that_number(game, optimal):
    games, choose = exported(game)["games"], by_table(game)
    result = simulate(optimal, len(games) + 1, games[0]["seed"][0], keep_paths=True)
    endings = game.evaluate(
        """(root, [games, steps]) => Array.from({length: games}, () => {
            for (let k = 0; k < steps; k++) root.querySelectorAll('.steer-levers button')[2].click();
            const ending = root.querySelector('.steer-status').textContent;
            root.querySelector('.steer-new').click();
            return ending;
        })""",
        [len(games), GAME.K],
    )
    signs, _, idle, best = np.array([numbers(ending) for ending in endings]).T
    passive = simulate(solve(GAME, "passive"), len(games) + 1, result.seed)
    assert (signs == result.paths.gain[1:]).all()
    assert idle == about(passive.costs[1:])
    assert best == about([replay(optimal, each["seed"], choose)[1]["cost"][-1] for each in games])
    assert best.mean() == pytest.approx(result.costs[1:].mean(), rel=0.01)
    assert said(game, "title").startswith("Game 1,") and "does not count" in said(game, "averages")


def test_the_arrow_keys_stay_inside_the_game(game):
    game.page.evaluate("escaped = []; document.addEventListener('keydown', e => escaped.push(e.key))")
    for button in game.get_by_role("button").all():
        button.press("ArrowLeft")
        button.press("ArrowRight")
    assert not game.page.evaluate("escaped")
    assert said(game, "status").startswith("Step 1 ")
    assert game.locator("[aria-live=polite] .steer-status").count() == 1


def test_it_fits_a_narrow_phone_and_the_levers_keep_still(game):
    game.page.set_viewport_size({"width": 320, "height": 640})
    game.get_by_role("button", name="New game").focus()
    for _ in range(10):  # to a longer title
        game.page.keyboard.press("n")
    heights = set()
    for _ in range(GAME.K):
        tap(game, 1)
        heights.add(round(game.locator(".steer-levers").bounding_box()["y"] - game.bounding_box()["y"]))
    assert len(heights) == 1
    assert game.evaluate("e => [e, document.documentElement].every(e => e.scrollWidth <= e.clientWidth)")
    for button in game.get_by_role("button").all():
        box = button.bounding_box()
        assert min(box["width"], box["height"]) >= TOUCH
    for panel in game.locator("[data-series]").all():
        name, values = (panel.locator(part).bounding_box() for part in (".steer-name", ".steer-latest"))
        assert name["x"] + name["width"] < values["x"]


def luminance(colour):
    light = np.array(numbers(colour)[:3]) / 255
    linear = np.where(light <= 0.04045, light / 12.92, ((light + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


def contrast(one, other):
    dark, bright = sorted(map(luminance, (one, other)))
    return (bright + 0.05) / (dark + 0.05)


def colours(game, selector, paint):
    """Pairs of an element's paint and the nearest background at or behind it.

    They are found and read in one call, since a redraw between the two would replace them.
    """
    pairs = game.evaluate(
        """(game, [selector, paint]) => [...game.querySelectorAll(selector)].map(e => {
            const behind = e => {
                const colour = getComputedStyle(e).backgroundColor;
                return colour == 'rgba(0, 0, 0, 0)' ? behind(e.parentElement) : colour;
            };
            return [getComputedStyle(e)[paint], behind(paint == 'outlineColor' ? e.parentElement : e)];
        })""",
        [selector, paint],
    )
    assert pairs, selector
    return pairs


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_contrast(game, theme):
    game.page.emulate_media(color_scheme=theme)
    game.page.wait_for_selector(f"html[data-theme={theme}]")
    tab_to_the_game(game)
    for moves in MOVES[:10], MOVES[10:]:  # in the middle, and at the end
        for u in moves:
            press_digit(game, u)
        for ink, paper in colours(game, "text", "fill") + colours(game, "p, span, button", "color"):
            assert contrast(ink, paper) >= TEXT_CONTRAST
        shade, paper = colours(game, ".steer-past", "fill")[0]
        assert (luminance(paper) < 0.5) == (theme == "dark")
        for ink, paper in colours(game, ".steer-line, .steer-zero", "stroke"):
            assert min(contrast(ink, paper), contrast(ink, shade)) >= LINE_CONTRAST
        assert contrast(*colours(game, "button:focus", "outlineColor")[0]) >= LINE_CONTRAST
        assert game.locator("button:focus").evaluate("e => getComputedStyle(e).outlineStyle") == "solid"


def test_without_the_script_a_sentence_says_where_the_game_is(browser, site):
    with browser.new_context(java_script_enabled=False, offline=True) as context:
        page = context.new_page()
        page.goto((site / "book/problem.html").as_uri())
        assert page.locator(".steer").inner_text().startswith("The game is in the built book")

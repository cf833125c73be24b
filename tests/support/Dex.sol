// SPDX-License-Identifier: UNLICENSED
pragma solidity ^0.8.20;

interface UniswapPool {
    function token0() external view returns (Coin);
    function token1() external view returns (Coin);
    function slot0() external view returns (uint160);
    function mint(address, int24, int24, uint128, bytes calldata) external;
    function burn(int24, int24, uint128) external;
    function swap(address, bool, int256, uint160, bytes calldata) external;
}

/// Anyone can spend any amount of it.
contract Coin {
    uint8 public decimals;
    mapping(address => uint256) public balanceOf;

    function setDecimals(uint8 places) external { decimals = places; }
    function transfer(address to, uint256 amount) external returns (bool) { balanceOf[to] += amount; return true; }
}

/// Provides liquidity to Uniswap's own pool, and trades with it.
contract Trader {
    int24 private constant EDGE = 887270;

    function add(UniswapPool pool, uint128 amount) external { pool.mint(address(this), -EDGE, EDGE, amount, ""); }
    function remove(UniswapPool pool, uint128 amount) external { pool.burn(-EDGE, EDGE, amount); }

    function moveTo(UniswapPool pool, uint160 root) external {
        pool.swap(address(this), root < pool.slot0(), 1e36, root, "");
    }

    function uniswapV3MintCallback(uint256 owed0, uint256 owed1, bytes calldata) external {
        pay(int256(owed0), int256(owed1));
    }

    function uniswapV3SwapCallback(int256 owed0, int256 owed1, bytes calldata) external { pay(owed0, owed1); }

    function pay(int256 owed0, int256 owed1) private {
        if (owed0 > 0) UniswapPool(msg.sender).token0().transfer(msg.sender, uint256(owed0));
        if (owed1 > 0) UniswapPool(msg.sender).token1().transfer(msg.sender, uint256(owed1));
    }
}

contract GasBurner {
    fallback() external { assembly { invalid() } }
}

/// A stand-in for Aerodrome's classic volatile pool, written from its interface.
contract ClassicPool {
    struct Period { uint256 end; uint256 reserve0; uint256 reserve1; }

    Coin private token0;
    Coin private token1;
    Period private current;
    Period[] private closed;

    function hold(Coin first, Coin second) external { (token0, token1) = (first, second); }

    function trade(uint256 reserve0, uint256 reserve1) external {
        Period memory old = current;
        if (closed.length == 0 || block.timestamp > closed[closed.length - 1].end + 1800) {
            closed.push(Period(block.timestamp, old.reserve0, old.reserve1));
        }
        current = Period(block.timestamp, reserve0, reserve1);
    }

    function getReserves() external view returns (uint256, uint256, uint256) {
        return (current.reserve0, current.reserve1, current.end);
    }

    function lastObservation() external view returns (Period memory) { return closed[closed.length - 1]; }

    function metadata() external view returns (uint256, uint256, uint256, uint256, bool, Coin, Coin) {
        Period memory held = current;
        return (10 ** token0.decimals(), 10 ** token1.decimals(), held.reserve0, held.reserve1, false, token0, token1);
    }

    function quote(Coin sold, uint256 amount, uint256 periods) external view returns (uint256 sum) {
        require(periods < closed.length);
        for (uint256 at = closed.length - periods; at < closed.length; at++) {
            (uint256 x, uint256 y) = (closed[at].reserve0, closed[at].reserve1);
            if (sold != token0) (x, y) = (y, x);
            sum += amount * y / (x + amount);
        }
        return sum / periods;
    }
}
